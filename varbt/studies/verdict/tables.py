"""The markets' assessments as one set of tables."""

from collections.abc import Iterable, Sequence

import pandas as pd

from varbt.backtests.cases import ALL
from varbt.reports.labels import printable
from varbt.reports.wording import row_labels
from varbt.studies.verdict.assess import Assessment
from varbt.studies.verdict.choice import add_tallies
from varbt.studies.verdict.columns import COLUMNS, Row


def combine(assessments: Iterable[Assessment]) -> dict[str, pd.DataFrame]:
    """The tables by name, with markets in the order given."""
    markets = list(assessments)
    rows = {table: [row for market in markets for row in market[table]] for table in COLUMNS}
    rows["pass_counts"] = add_tallies(rows["pass_counts"])
    return {table: _to_frame(table, rows[table]) for table in COLUMNS}


def data_warnings(tables: dict[str, pd.DataFrame]) -> list[str]:
    """Fallback days, missing days and empty periods: what even a quiet run must say."""
    summary, warnings = tables["summary"], []
    for row, label in zip(summary.itertuples(), row_labels(summary), strict=True):
        who = f"{row.market}, {label}"
        if row.period == ALL and row.fallback_days:
            warnings.append(f"{who}: fallback days: {row.fallback_days} ({row.fallbacks})")
        if row.period == ALL and row.missing_days:
            warnings.append(
                f"{who}: days not scored for a missing outcome or VaR: {row.missing_days}"
            )
        if not row.observations and not row.missing_days:
            warnings.append(f"{row.market}: no forecast falls in the period {row.period}")
    return [printable(warning) for warning in dict.fromkeys(warnings)]


def _to_frame(table: str, rows: Sequence[Row]) -> pd.DataFrame:
    """Each column has its type, with or without rows. What a row lacks is missing, or empty."""
    columns = {}
    for name, dtype in COLUMNS[table].items():
        absent = "" if dtype == "object" else None
        columns[name] = pd.Series([row.get(name, absent) for row in rows], dtype=dtype)
    return pd.DataFrame(columns)
