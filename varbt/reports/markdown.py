"""Any table as Markdown in which text stays text."""

import re
from collections.abc import Sequence
from functools import lru_cache

import pandas as pd

from varbt.reports.cells import Formats, is_numeric, readable_columns
from varbt.reports.labels import printable

_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}
# An underscore inside a word is no emphasis, so names like dq_cc stay as they are.
_MARKUP = re.compile(r"[&<>\\`*\[\]|~$#]|(?<![^\W_])_|_(?![^\W_])")


@lru_cache(maxsize=4096)
def escape_markdown(text: str) -> str:
    return _MARKUP.sub(lambda match: _ENTITIES.get(match[0], "\\" + match[0]), printable(text))


def to_markdown(frame: pd.DataFrame, formats: Formats | None = None) -> str:
    """A pipe table with numbers to the right. Headings and cells are escaped."""
    columns = [list(map(escape_markdown, cells)) for cells in readable_columns(frame, formats)]
    return pipe_table(columns, [is_numeric(column) for _, column in frame.items()])


def pipe_table(columns: Sequence[Sequence[str]], to_right: Sequence[bool]) -> str:
    """Lay out columns of finished Markdown, each with its heading first."""
    padded = []
    for cells, right in zip(columns, to_right, strict=True):
        width = max(3, *map(len, cells))
        heading, *body = (cell.rjust(width) if right else cell.ljust(width) for cell in cells)
        padded.append([heading, "-" * (width - 1) + (":" if right else "-"), *body])
    return "".join(f"| {' | '.join(row)} |\n" for row in zip(*padded, strict=True))
