"""From each day's location, scale and standardised distribution to its forecasts."""

from dataclasses import dataclass

import numpy as np

from varbt.arrays import Floats, Ints, Texts
from varbt.conventions import OK, Target
from varbt.models.distributions import Distributions
from varbt.models.laws.base import Law
from varbt.models.laws.normal import Normal
from varbt.models.protocol import Block, Forecasts


def all_ok(rows: int) -> Texts:
    return np.full(rows, OK, dtype=object)


def first_fallback(status: Texts, later: Texts) -> Texts:
    """Of two steps' statuses, the earlier that is not `ok`."""
    return np.where(status == OK, later, status)


def loss_signs(targets: tuple[Target, ...]) -> Floats:
    return np.array([target.sign for target in targets])


@dataclass(frozen=True)
class Parametric:
    """The `Distributions` of one law, with one shape per row."""

    law: Law
    shapes: Floats

    @property
    def status(self) -> Texts:
        return all_ok(len(self.shapes))

    @property
    def parameters(self) -> dict[str, Floats]:
        return {}

    def risk(self, targets: tuple[Target, ...]) -> tuple[Floats, Floats]:
        probabilities = np.array([target.probability for target in targets])
        quantiles, tail_means = self.law.tails(probabilities, self.shapes[:, None, :])
        return quantiles * loss_signs(targets), tail_means * loss_signs(targets)

    def cdf(self, values: Floats, rows: Ints) -> Floats:
        known = np.isfinite(values)
        return np.where(known, self.law.cdf(np.where(known, values, 0), self.shapes[rows]), np.nan)

    def sample(self, row: int, size: int, rng: np.random.Generator) -> Floats:
        return self.law.sample(self.shapes[row], size, rng)


STANDARD_NORMAL = Parametric(Normal(), np.empty((1, 0)))


def assemble(
    block: Block, distributions: Distributions, rows: Ints, location: Floats, scale: Floats
) -> Forecasts:
    """Day i is distributed as location[i] + scale[i] × row rows[i]."""
    var, es = distributions.risk(block.targets)
    drift = location[:, None] * loss_signs(block.targets)
    with np.errstate(divide="ignore", invalid="ignore"):  # a flat window has no scale
        return Forecasts(
            mean=np.array(location, dtype=float),
            sigma=np.array(scale, dtype=float),
            pit=distributions.cdf((block.outcomes - location) / scale, rows),
            var=drift + scale[:, None] * var[rows],
            es=drift + scale[:, None] * es[rows],
            status=distributions.status[rows],
            parameters={name: values[rows] for name, values in distributions.parameters.items()},
        )
