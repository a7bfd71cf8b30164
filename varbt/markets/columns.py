"""Named columns of a user's file, such as a P&L and its VaR, with one row a day."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from varbt.arrays import Dates, Floats, Ints
from varbt.errors import InputError
from varbt.markets.cut_off import cut_off_warnings
from varbt.markets.ordering import daily_rows
from varbt.markets.quality import calendar_warnings, sentinel_rows
from varbt.markets.source import Layout, from_overrides
from varbt.markets.split_numbers import check_split_numbers
from varbt.markets.stacked import check_one_series
from varbt.markets.table import Table, read_table
from varbt.markets.wording import on_lines, setting


@dataclass(frozen=True)
class Columns:
    """Rows oldest first with one for each date, or in the file's order if it has no dates."""

    dates: Dates | None
    values: dict[str, Floats]  # under the names asked for; NaN where a value is missing
    lines: Ints  # each row's line in the file
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    units: dict[str, str] = field(default_factory=dict)  # each column's currency or % sign, or ""


def read_columns(path: str | Path, names: Sequence[str], **overrides: Any) -> Columns:
    layout = from_overrides(Layout, overrides)
    table = read_table(Path(path), layout, names).select(layout.select)
    places = {name: table.find(name) for name in names}
    columns = take_columns(table, places, layout)
    warnings = [] if columns.dates is None else calendar_warnings(columns.dates)
    for name, values in columns.values.items():
        if len(rows := sentinel_rows(values)) > 1:
            mark = f"{values[rows[0]]:g}"
            warnings.append(
                f"{name!r} is {mark} on {on_lines(columns.lines[rows].tolist())}; if that marks a "
                f"missing value, set {setting('missing', mark)}"
            )
        cells = table.cells(places[name])
        if "-" in cells and "-" not in layout.missing and any("(" in cell for cell in cells):
            warnings.append(
                f"{name!r} has dashes, which are read as missing; if they are the accountant's "
                "zero, write 0"
            )
    warnings += [*_unit_warnings(columns.units), *_total_warnings(columns)]
    return replace(columns, warnings=(*columns.warnings, *warnings))


def _unit_warnings(units: dict[str, str]) -> Iterator[str]:
    names = {unit: name for name, unit in reversed(units.items())}
    if "%" in names and len(names) > 1:
        bare = next(name for name, unit in units.items() if unit != "%")
        yield (
            f"{names['%']!r} has percent signs and {bare!r} has none; 1.5% is read as 1.5, so "
            "check that their units agree"
        )
    elif len(currencies := [f"{names[unit]!r} is in {unit.upper()}" for unit in names if unit]) > 1:
        yield f"{' and '.join(sorted(currencies))}; no currency is converted"


def _total_warnings(columns: Columns) -> Iterator[str]:
    """A total may stand at either end, be of rounded amounts, and have a mean VaR beside it."""
    varied = [values for values in columns.values.values() if len(np.unique(values)) >= 10]
    for row in (columns.lines.argmin(), columns.lines.argmax()):
        if any(abs(2 * it[row] - np.nansum(it)) < 1e-3 * abs(it[row]) for it in varied):
            yield f"line {columns.lines[row]} is the sum of the other rows; remove a total"


def take_columns(table: Table, columns: dict[str, int], layout: Layout) -> Columns:
    remarks, used = table.remarks(), set(columns.values())
    if dating := used.intersection(table.structure.date_columns):
        title = table.names.title(min(dating))
        raise InputError(f"{title} holds the dates, not values.", table.path)
    remarks.warnings += check_split_numbers(table, used) + cut_off_warnings(table, used)
    numbers = {name: table.numbers(column) for name, column in columns.items()}
    remarks.notes += dict.fromkeys(note for found in numbers.values() for note in found.notes)
    values = np.column_stack([found.values for found in numbers.values()])

    date_columns = {table.date_column(column) for column in columns.values()}
    dated = sorted(column for column in date_columns if column is not None)
    if not dated:
        if layout.since or layout.until:
            raise InputError("`since` and `until` need dates, and the file has none.", table.path)
        remarks.warnings += check_one_series(table, used)
        remarks.notes.append("no dates: the rows are taken in the file's order, oldest first")
        dates, rows = None, np.arange(len(values))
    elif any(table.cells(other) != table.cells(dated[0]) for other in dated[1:]):
        raise InputError(
            "the columns have different dates beside them. Put them on one calendar, or if the "
            f"rows do belong together, set {setting('date_column', dated[0] + 1)}.",
            table.path,
        )
    else:
        dates, rows = daily_rows(table, dated[0], values, layout, remarks)
    return Columns(
        dates,
        {name: found.values[rows] for name, found in numbers.items()},
        table.lines[rows],
        tuple(remarks.notes),
        tuple(remarks.warnings),
        {name: found.unit for name, found in numbers.items()},
    )
