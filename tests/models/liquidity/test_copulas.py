from decimal import Decimal, localcontext
from itertools import product

import numpy as np
import pytest
from scipy import stats

from varbt.models.liquidity.conditionals import CLOSED_FORMS
from varbt.models.liquidity.copulas import FAMILIES, Copula, fit_candidates
from varbt.models.liquidity.student import pair_log_densities

TRUTHS = [
    Copula("gaussian", 0, np.array([-0.5])),
    Copula("t", 0, np.array([-0.3, 0.25])),
    Copula("clayton", 270, np.array([1.5])),
    Copula("gumbel", 90, np.array([1.8])),
    Copula("frank", 0, np.array([-6.0])),
    Copula("bb1", 90, np.array([0.8, 1.8])),
    Copula("bb7", 180, np.array([2.5, 1.5])),
]
each_family = pytest.mark.parametrize("truth", TRUTHS, ids=lambda copula: copula.family)


@each_family
def test_the_fit_reaches_the_librarys_maximum(truth):
    pairs = truth.bicop.sample(1000, seeds=[3])
    ours = next(c for c in fit_candidates(pairs, truth.family) if c.rotation == truth.rotation)
    library = truth.bicop
    library.fit(pairs)
    assert ours.converged
    assert ours.loglik == pytest.approx(library.loglik(pairs), abs=0.01)
    assert ours.aic == pytest.approx(library.aic(pairs), abs=0.02)


@pytest.mark.parametrize("truth", TRUTHS[1:5], ids=lambda copula: copula.family)
def test_aic_finds_the_family_and_its_rotation(truth):
    fits = fit_candidates(truth.bicop.sample(1500, seeds=[5]), "aic")
    assert len(fits) == 19
    assert (fits[0].family, fits[0].rotation) == (truth.family, truth.rotation)


@each_family
def test_conditional_quantiles_are_the_librarys(truth):
    points = np.asfortranarray(
        np.random.default_rng(0).beta(0.4, 0.4, (1500, 2)).clip(1e-5, 0.9999)
    )
    ours = truth.second_given_first(points[:, 0], points[:, 1])
    assert ours == pytest.approx(truth.bicop.hinv1(points), abs=1e-5)


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_closed_forms_invert_the_librarys_laws_at_every_rotation_and_bound(name):
    family, rng = FAMILIES[name], np.random.default_rng(0)
    first, probability = rng.beta(0.4, 0.4, (2, 1500)).clip(1e-5, 1 - 1e-5)
    for theta, rotation in product((family.lower, family.start, family.upper), family.rotations):
        copula = Copula(name, rotation, np.array(theta))
        points = np.array([first, copula.second_given_first(first, probability)]).T
        if name == "frank":  # the library's own law cancels badly at theta = 35
            reached = [frank_conditional(theta[0], *point) for point in points]
        else:
            reached = copula.bicop.hfunc1(points)
        assert reached == pytest.approx(probability, abs=2e-5)


def frank_conditional(theta, first, second):
    with localcontext(prec=60):
        a, b, c = ((-Decimal(theta) * Decimal(x)).exp() - 1 for x in (first, second, 1.0))
        return float((a + 1) * b / (c + a * b))


@pytest.mark.parametrize("nu", [2.004, 4.5, 50.0])
def test_the_t_copulas_density_is_the_librarys(nu):
    copula = Copula("t", 0, np.array([-0.6, 1 / nu])).bicop
    pairs = copula.sample(1000, seeds=[1])
    assert pair_log_densities(pairs, -0.6, nu) == pytest.approx(np.log(copula.pdf(pairs)), abs=1e-5)


@each_family
def test_draws_follow_the_copula_and_the_seed(truth):
    first, second = truth.draw(10_000, np.random.default_rng(1))
    assert np.array_equal(second, truth.draw(10_000, np.random.default_rng(1))[1])
    assert stats.kstest(second, "uniform").statistic < 0.004
    assert stats.kendalltau(first, second).statistic == pytest.approx(truth.bicop.tau, abs=0.003)
    fall_and_wide = 0.05 - truth.bicop.cdf(np.array([[0.05, 0.95]]))[0]
    assert np.mean((first < 0.05) & (second > 0.95)) == pytest.approx(fall_and_wide, abs=6e-4)
