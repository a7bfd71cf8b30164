"""The daily Basel II capital charge of one model, or its excess over another's."""

from collections.abc import Iterator, Mapping
from datetime import date

import numpy as np

from varbt.backtests.basel import YEAR, daily_capital
from varbt.backtests.cases import Case
from varbt.reports.labels import number_text
from varbt.reports.plots.axes import Axis, number_axis
from varbt.reports.plots.chart import Chart
from varbt.reports.plots.picture import Picture

_HEIGHT = 110


def capital_chart(
    case: Case, leader: Case, time: Axis, periods: Mapping[str, tuple[date, date]]
) -> Iterator[Picture]:
    """Against the leading model, unless this is that model. Nothing where no charge is defined."""
    if not _is_charged(case):
        return
    days, charge = case.day_numbers[YEAR:], daily_capital(case.sample)
    title = f"Daily capital charge, {case.target.position} position"
    caption = f"Under Basel II, in the unit of the VaR. Its mean is {number_text(charge.mean())}"
    if leader is not case and _is_charged(leader):
        common, own, other = np.intersect1d(
            days, leader.day_numbers[YEAR:], assume_unique=True, return_indices=True
        )
        if len(common):
            days, charge = common, charge[own] - daily_capital(leader.sample)[other]
            title += ", less model 1's"
            caption += f", and the mean difference {number_text(charge.mean())}"
    axis = number_axis(min(charge.min(), 0), max(charge.max(), 0))
    chart = Chart(time, axis, _HEIGHT)
    ends = np.array(list(periods.values()), "M8[D]").astype(np.int64).ravel()
    if len(ends := ends[(ends > time.low) & (ends < time.high)]):
        chart.uprights(ends, axis.low, axis.high, "guide")
        caption += ". Dashes mark the periods"
    chart.rule(0, "return")
    chart.line(days, charge, "var", 150)
    yield Picture(chart.svg(), caption + ".", title)


def _is_charged(case: Case) -> bool:
    return case.target.level == 0.99 and case.sample.days > YEAR
