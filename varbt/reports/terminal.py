"""The end of a run on the terminal: at a glance, who passed, and the pick for each market."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pandas as pd

from varbt.backtests.basel import ZONES
from varbt.backtests.battery import FIRST_STAGE, TEST_TABLES
from varbt.backtests.cases import ALL
from varbt.reports.console import print_line, print_table
from varbt.reports.labels import target_label
from varbt.reports.wording import choice, row_labels, weak_passes

_MOST_ROWS = 40  # of models over several markets; past it each market gets one line
_SHOWN_TESTS = ("uc", "ind", "cc", "dq_cc", "gmm_cc", "muc", "z2")
_STYLES = {
    **dict.fromkeys(("pass", "green"), "green"),
    **dict.fromkeys(("FAIL", "FAIL uc", "FAIL ind", "FAIL both"), "bold red"),
    **{"pick": "bold green", "yellow": "yellow", "red": "red"},
}
_TESTS_LEGEND = (
    "viol: violations. tests: VaR tests passed of those defined. -: undefined, or lacks a column.",
    "zone, worst: the Basel zone of the latest 250 days, and of the worst.",
)
_CASES_LEGEND = (
    "pass: neither coverage (uc) nor independence (ind) rejects. -: too few days.",
    "zone: the worst of these cases' Basel zones in the latest 250 days.",
)

Marks = dict[tuple, str]  # pass, FAIL or -, by a row's identity and a test


def print_verdict(tables: dict[str, pd.DataFrame]) -> None:
    """The larger the study, the less is said of each model. The files hold the rest."""
    summary, verdict = tables["summary"], tables["verdict"]
    if summary.empty:
        return
    summary = summary.assign(worst=tables["basel"]["worst_zone"])
    whole, markets = summary[summary["period"] == ALL], summary["market"].nunique()
    standings = _by_market(verdict.assign(label=row_labels(verdict)))
    if markets > 1 and (verdict["period"] == ALL).sum() > _MOST_ROWS:
        _print_pass_counts(tables["pass_counts"])
        _print_picks(standings)
    else:
        _print_markets(_by_market(whole), standings, _marks(tables))
        if len(tables["pass_counts"]) < len(verdict):
            _print_pass_counts(tables["pass_counts"])
        for market, rows in standings.items():
            print_line(f"Verdict for {market}", "bold")
            for sentence in choice([row for row in rows if row.period == ALL]):
                print_line(f"  {sentence}")
            print_line()
    horizons = (note.split("; ")[0] + "." for note in whole["note"] if "horizon" in note)
    for sentence in (*weak_passes(whole), *dict.fromkeys(horizons)):
        print_line(sentence)


def _by_market(table: pd.DataFrame) -> dict[str, list[Any]]:
    rows = defaultdict(list)
    for row in table.itertuples():
        rows[row.market].append(row)
    return rows


def _marks(tables: dict[str, pd.DataFrame]) -> Marks:
    marks = {}
    for name in TEST_TABLES:
        table = tables[name]
        for row in table[table["test"].isin(_SHOWN_TESTS) & (table["period"] == ALL)].itertuples():
            mark = "-" if row.reject is pd.NA else "FAIL" if row.reject else "pass"
            marks[*_identity(row), row.test] = mark
    return marks


def _identity(row: Any) -> tuple:
    return row.market, row.model, str(row.window), row.position, row.level


def _print_markets(summaries: dict[str, list], standings: dict[str, list], marks: Marks) -> None:
    """A row for each model. Tests run across if there is one case, and otherwise the cases."""
    one_case = all(rows[0].cases == 1 for rows in standings.values())
    for market, rows in summaries.items():
        models = [row for row in standings[market] if row.period == ALL]
        title, columns = (_tests_across if one_case else _cases_across)(rows, marks)
        columns = {"model": [row.label for row in models]} | columns
        for row in standings[market]:
            if row.period != ALL:
                passed = f"{row.cases_survived}/{row.cases}"
                columns.setdefault(f"in {row.period}", []).append(passed)
        columns["verdict"] = [
            "pick" if row.pick else "pass" if row.survives else "FAIL" for row in models
        ]
        print_table(pd.DataFrame(columns), title, styles=_STYLES)
        print_line()
    for line in _TESTS_LEGEND if one_case else _CASES_LEGEND:
        print_line(line, "dim")
    if any(rows[-1].period != ALL for rows in standings.values()):
        print_line("in PERIOD: the cases that pass uc and ind there, of all cases.", "dim")
    print_line()


def _tests_across(rows: Sequence[Any], marks: Marks) -> tuple[str, dict[str, list]]:
    fullest = max(rows, key=lambda row: row.observations)
    title = f"{fullest.market}, {target_label(fullest.position, fullest.level)}"
    if fullest.observations:
        title += (
            f": {fullest.observations:,} days, {fullest.expected:.1f} violations expected, "
            f"{fullest.pass_low} to {fullest.pass_high} pass"
        )
    columns: dict[str, list] = {}
    if any(row.observations != fullest.observations for row in rows):
        columns["days"] = [row.observations for row in rows]
    columns["viol"] = [row.violations for row in rows]
    for test in _SHOWN_TESTS:
        columns[test] = [marks[*_identity(row), test] for row in rows]
    columns["tests"] = [f"{row.tests_passed}/{row.tests_run}" for row in rows]
    columns["zone"] = [row.zone for row in rows]
    columns["worst"] = [row.worst for row in rows]
    return title, columns | _gaps(rows)


def _cases_across(rows: Sequence[Any], marks: Marks) -> tuple[str, dict[str, list]]:
    columns: dict[str, list] = defaultdict(list)
    models = defaultdict(list)
    for row in rows:
        outcomes = {test: marks[*_identity(row), test] for test in FIRST_STAGE}
        columns[target_label(row.position, row.level)].append(_first_stage(outcomes))
        models[row.model, str(row.window)].append(row)
    columns["zone"] = [
        max((row.zone for row in own if row.zone), key=ZONES.index, default="")
        for own in models.values()
    ]
    title = f"{rows[0].market}: {max(row.observations for row in rows):,} days"
    return title, columns | _gaps([own[0] for own in models.values()])


def _first_stage(outcomes: dict[str, str]) -> str:
    if failed := [test for test, mark in outcomes.items() if mark == "FAIL"]:
        return f"FAIL {failed[0] if len(failed) == 1 else 'both'}"
    return "-" if "-" in outcomes.values() else "pass"


def _gaps(rows: Sequence[Any]) -> dict[str, list]:
    """Columns of fallback and missing days, where there are any."""
    days = {
        kind: [getattr(row, f"{kind}_days") for row in rows] for kind in ("fallback", "missing")
    }
    return {kind: counts for kind, counts in days.items() if any(counts)}


def _print_pass_counts(counts: pd.DataFrame) -> None:
    """Best first, with a column for each period."""
    counts = counts.assign(
        label=row_labels(counts), share=counts["cases_survived"] / counts["cases"]
    )
    models: dict[str, dict[str, str]] = {}
    ranked = counts[counts["period"] == ALL].sort_values("share", ascending=False, kind="stable")
    for row in ranked.itertuples():
        models[row.label] = {
            "model": row.label,
            "cases": f"{row.cases_survived}/{row.cases}",
            "VaR tests": f"{row.tests_passed}/{row.tests_run}",
            "ES tests": f"{row.es_tests_passed}/{row.es_tests_run}",
        }
    for row in counts[counts["period"] != ALL].itertuples():
        models[row.label][f"in {row.period}"] = f"{row.cases_survived}/{row.cases}"
    title = "Passed over all markets, positions and levels (a case needs uc and ind)"
    print_table(pd.DataFrame(models.values()), title)
    print_line()


def _print_picks(standings: dict[str, list]) -> None:
    lines = []
    for market, rows in standings.items():
        models = [row for row in rows if row.period == ALL]
        survivors = f"{sum(row.survives for row in models)} of {len(models)}"
        lines.append((market, survivors, next((row.label for row in models if row.pick), "none")))
    title = "The pick is the survivor with the least quantile loss; tables/verdict.md says more"
    print_table(pd.DataFrame(lines, columns=["market", "survivors", "pick"]), title)
    print_line()
