"""The way into every model: forecast a block, and let no absurd number out unmarked."""

from dataclasses import replace

import numpy as np

from varbt.arrays import Bools, Floats
from varbt.models.assemble import STANDARD_NORMAL, assemble
from varbt.models.protocol import Block, Forecasts, Model
from varbt.models.yardsticks import COLLAPSED, measure, yardsticks

# As multiples of the largest move in the window.
_ABSURD_VAR, _ABSURD_ES = 10.0, 30.0
_MEASURES = ("mean", "sigma", "pit", "var", "es")


def forecast_block(model: Model, block: Block) -> Forecasts:
    if block.horizon > 1 and block.scaling == "sqrt":
        return _by_root_of_time(model, block)
    forecasts = model.forecast(block)
    flat = yardsticks(block).flat
    absurd = ~_sane(model, block, forecasts) & ~flat
    if absurd.any():
        forecasts = _overwrite(forecasts, absurd, _fallback(block), "ewma_absurd_forecast")
    if flat.any():
        forecasts = _overwrite(forecasts, flat, None, "flat_window")
    return forecasts


def _by_root_of_time(model: Model, block: Block) -> Forecasts:
    """The one-day distribution, stretched by √h."""
    root = np.sqrt(block.horizon)
    daily = block.shared(
        "one day", lambda: replace(block, horizon=1, pit_outcomes=block.outcomes / root)
    )
    forecasts = forecast_block(model, daily)
    scaled = {name: getattr(forecasts, name) * root for name in _MEASURES if name != "pit"}
    return replace(forecasts, **scaled)


def _largest_move(block: Block) -> Floats:
    largest, quotes = yardsticks(block).largest, block.history.quotes
    if quotes is not None:
        largest = largest + measure(block, quotes.liquidation_returns("long")).largest
    return largest


def _sane(model: Model, block: Block, forecasts: Forecasts) -> Bools:
    sticks, root = yardsticks(block), np.sqrt(block.horizon)
    largest = root * block.shared("largest move", lambda: _largest_move(block))[:, None]
    # A level rarer than one day of the window rightly reaches beyond it.
    alphas = np.array([target.alpha for target in block.targets])
    largest = largest / np.sqrt(np.minimum(1.0, alphas * block.window))
    var, es = forecasts.var, forecasts.es
    sane = np.abs(var) <= _ABSURD_VAR * largest
    if model.forecasts_es:
        sane &= (es >= var - 1e-9 * largest) & (es <= _ABSURD_ES * largest)
    # Near the centre, or under a drift that outweighs the noise, a VaR may rightly be a gain.
    in_tail = np.array([target.level >= 0.9 for target in block.targets])
    noisy = np.abs(sticks.mean) * root < sticks.deviation / 2
    collapsed = var < (COLLAPSED * root * sticks.deviation)[:, None]
    return (sane & ~(collapsed & in_tail & noisy[:, None])).all(axis=1)


def _fallback(block: Block) -> Forecasts:
    sticks, rows = yardsticks(block), np.zeros(len(block), dtype=int)
    sigma = sticks.fallback_sigma * np.sqrt(block.horizon)
    return assemble(block, STANDARD_NORMAL, rows, sticks.mean * block.horizon, sigma)


def _overwrite(
    forecasts: Forecasts, days: Bools, source: Forecasts | None, status: str
) -> Forecasts:
    """A copy in which some days come from `source`, or are missing."""
    changes = {}
    for name in _MEASURES:
        changes[name] = np.array(getattr(forecasts, name), dtype=float)
        changes[name][days] = np.nan if source is None else getattr(source, name)[days]
    statuses = np.array(forecasts.status, dtype=object)
    statuses[days] = status
    extras = {name: np.where(days, np.nan, values) for name, values in forecasts.extras.items()}
    return Forecasts(**changes, status=statuses, parameters=forecasts.parameters, extras=extras)
