"""Tidy tables laid out for reading, as papers print them: statistics down, cases across."""

import shutil
import sys
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from varbt.reports.cells import is_missing, readable, readable_columns
from varbt.reports.console import print_line, print_table
from varbt.reports.csv_text import to_csv
from varbt.reports.html.page import Table
from varbt.reports.labels import p_value_text
from varbt.reports.markdown import escape_markdown, to_markdown

_PIPED_WIDTH = 120


class Panel(NamedTuple):
    """`table` names the tidy table that this shows."""

    table: str
    title: str
    frame: pd.DataFrame
    notes: Sequence[str] = ()
    labels: int = 1  # leading columns that name the row


def across(
    rows: pd.DataFrame, case: str, cells: Callable[[Any], Mapping[str, Any]]
) -> pd.DataFrame:
    """One column for each value of `case`. `cells` turns a tidy row into entries by label."""
    columns: dict[str, dict[str, Any]] = {}
    for row in rows.itertuples(index=False):
        columns.setdefault(getattr(row, case), {}).update(cells(row))
    labels = dict.fromkeys(label for column in columns.values() for label in column)
    body = [
        [label, *(readable(column.get(label)) for column in columns.values())] for label in labels
    ]
    return pd.DataFrame(body, columns=["", *columns])


def with_error(estimate: float, error: float) -> str:
    return "–" if is_missing(estimate) else f"{readable(estimate)} ({_two_digits(error)})"


def with_p_value(statistic: float, p_value: float) -> str:
    if is_missing(statistic):
        return "–"
    return f"{readable(statistic)} [{'–' if is_missing(p_value) else p_value_text(p_value)}]"


def print_panels(panels: Sequence[Panel]) -> None:
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else _PIPED_WIDTH
    for panel in panels:
        print_line(panel.title, "bold")
        for part, columns in enumerate(_parts(panel, width)):
            if part:
                print_line()
            print_table(panel.frame.iloc[:, columns])
        for note in panel.notes:
            for line in textwrap.wrap(note, min(width, 100)):
                print_line(line, "dim")
        print_line()


def panel_files(tables: Mapping[str, pd.DataFrame], panels: Sequence[Panel]) -> dict[str, str]:
    """Each tidy table as CSV, and its panels as the Markdown twin."""
    files = {}
    for name, frame in tables.items():
        files[f"tables/{name}.csv"] = to_csv(frame)
        files[f"tables/{name}.md"] = "\n".join(
            f"## {escape_markdown(panel.title)}\n\n{to_markdown(panel.frame)}"
            + "".join(f"\n{escape_markdown(note)}\n" for note in panel.notes)
            for panel in panels
            if panel.table == name
        )
    return files


def html_tables(panels: Sequence[Panel]) -> list[Table]:
    """A panel that is too wide to print becomes several tables."""
    tables = []
    for panel in panels:
        parts, cells = list(_parts(panel, _PIPED_WIDTH)), readable_columns(panel.frame)
        for part in parts:
            header, *rows = zip(*(cells[column] for column in part), strict=True)
            title = panel.title + " (continued)" * (part is not parts[0])
            note = " ".join(panel.notes) * (part is parts[-1])
            tables.append(Table(header, rows, title, note, panel.labels))
    return tables


def _two_digits(error: float) -> str:
    return "–" if is_missing(error) else readable(float(f"{error:.2g}"))


def _parts(panel: Panel, width: int) -> Iterator[list[int]]:
    """Runs of columns that fit the width, each after the columns that name the rows."""
    sizes = [max(map(len, cells)) + 2 for cells in readable_columns(panel.frame)]
    part = list(range(panel.labels))
    for column in range(panel.labels, len(sizes)):
        if len(part) > panel.labels and sum(sizes[kept] for kept in part) + sizes[column] > width:
            yield part
            part = part[: panel.labels]
        part.append(column)
    yield part
