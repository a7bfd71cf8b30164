"""How the tests' questions and the answer are put, wherever they are shown."""

from collections import Counter
from collections.abc import Iterator, Sequence

import pandas as pd

from varbt.backtests.cases import ALL
from varbt.reports.cells import is_missing
from varbt.reports.labels import level_text, model_label

WEAK_POWER = 0.8  # below this, a pass says little
_MOST_NAMES = 12

QUESTIONS = {
    "uc": "Is the number of violations right?",
    "binomial": "Are there too many violations?",
    "ind": "Does a violation change the chance of one on the next day?",
    "cc": "Are violations right in number and independent of the day before?",
    "dq_uc": "Is the violation rate right, given the last four days and the VaR?",
    "dq_ind": "Do the last four days or the VaR itself predict a violation?",
    "dq_cc": "Are violations right in number and unpredictable?",
    "gmm_uc": "Is the mean time between violations right?",
    "gmm_ind": "Are the times between violations those of independent days?",
    "gmm_cc": "Are the times between violations right in both mean and shape?",
    "weibull": "Does the time since the last violation change the chance of the next?",
    "muc": "Are violations and super violations both right in number?",
    "z1": "On violation days, is the loss larger than the ES?",
    "z2": "Taking their number and size together, are tail losses larger than the ES?",
    "mcneil_frey": "Is the mean of loss less ES on violation days above zero?",
    "de_uc": "Do losses reach as far into the forecast tail as they should?",
    "de_ind": "Do deep tail losses cluster?",
    "berkowitz": "Does the tail of the losses have the forecast's shape?",
}


def row_labels(table: pd.DataFrame) -> list[str]:
    """Each row's model, with its window where its market has that model at several."""
    windows = [None if is_missing(window) else window for window in table["window"].tolist()]
    markets = table["market"].tolist() if "market" in table else [None] * len(table)
    rows = list(zip(markets, table["model"].tolist(), windows, strict=True))
    uses = Counter((market, model) for market, model, _ in set(rows))
    return [model_label(model, window, uses[market, model] > 1) for market, model, window in rows]


def market_answers(tables: dict[str, pd.DataFrame], period: str = ALL) -> dict[str, list[str]]:
    """For each market, sentences on who survives, the pick and why, and what a pass is worth."""
    verdict, summary = tables["verdict"], tables["summary"]
    verdict = verdict.assign(label=row_labels(verdict))
    summaries = dict(list(summary[summary["period"] == period].groupby("market", sort=False)))
    return {
        market: [*choice(list(rows.itertuples())), *weak_passes(summaries[market])]
        for market, rows in verdict[verdict["period"] == period].groupby("market", sort=False)
    }


def weak_passes(summary: pd.DataFrame) -> list[str]:
    """A sentence for each level at which these rows hold too few days for a pass to mean much."""
    weak = summary[summary["power"] < WEAK_POWER].sort_values("power", kind="stable")
    return [
        f"A pass at {level_text(row.level)} means little: in {row.observations:,} days any count "
        f"from {row.pass_low} to {row.pass_high} passes, and a model violated twice as often as "
        f"it claims is caught only {row.power:.0%} of the time."
        for row in weak.drop_duplicates("level").itertuples()
    ]


def choice(rows: Sequence) -> Iterator[str]:
    """Who survives and the pick, from one market's labelled rows of `verdict` in one period."""
    survivors = sorted((row for row in rows if row.survives), key=lambda row: not row.pick)
    if not survivors:
        nearest = max(rows, key=lambda row: (row.cases_survived, -_loss(row.relative_loss)))
        if len(rows) == 1:
            yield f"{nearest.label} does not survive: {nearest.reason}."
        else:
            yield "No model survives: none passes coverage (uc) and independence (ind) throughout."
            yield f"No pick. The nearest is {nearest.label}: {nearest.reason}."
        return
    yield f"Survivors ({len(survivors)} of {len(rows)}): {_names(survivors)}."
    first = survivors[0]
    yield f"{'Pick:' if first.pick else 'No pick.'} {first.label}. It {first.reason}."
    close = [row for row in survivors[1:] if row.cases_in_mcs == row.cases]
    if close and first.pick:
        yield f"The Model Confidence Set cannot tell {_names(close)} from the best."


def _loss(relative_loss: float) -> float:
    return float("inf") if is_missing(relative_loss) else relative_loss


def _names(rows: Sequence) -> str:
    more = len(rows) - _MOST_NAMES
    return ", ".join(row.label for row in rows[:_MOST_NAMES]) + f" and {more} more" * (more > 0)
