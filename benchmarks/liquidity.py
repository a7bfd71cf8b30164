"""The six liquidity models on one stock, and our copula loops against the library's own."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import best_seconds, report, run_varbt
from varbt.models.liquidity.copulas import Copula
from varbt.models.liquidity.simulation import TICK, quotes_csv, thin_stock

WINDOW, DAYS, TARGET_SECONDS = 1000, 1200, 90
SPEC = f"""
markets:
  thin: {{file: thin.csv, bid: bid, ask: ask, tick: {TICK}}}
models:
  - bangia-direct
  - heude-direct
  - weiss-direct
  - {{model: bangia-copula, copula: FAMILY}}
  - {{model: heude-copula, copula: FAMILY}}
  - {{model: weiss-copula, copula: FAMILY}}
windows: [{WINDOW}]
levels: [0.95, 0.99, 0.995]
"""


def whole_runs(folder: Path) -> None:
    (folder / "thin.csv").write_text(quotes_csv(thin_stock(WINDOW + DAYS + 1)))
    (folder / "warm.yaml").write_text(SPEC.replace("FAMILY", "aic") + "end: 2003-12-31\n")
    run_varbt("run", "warm.yaml", "--quiet", "-o", "warm", cwd=folder)  # compiles the kernels
    for family, title in (("aic", "family by AIC"), ("t", "t copula, the slowest to refit")):
        (folder / "spec.yaml").write_text(SPEC.replace("FAMILY", family))
        usage = run_varbt("run", "spec.yaml", "--quiet", "-j", 2, "-o", family, cwd=folder)
        report(
            f"Six liquidity models, {DAYS:,} days, daily refits, 2 workers, {title}",
            f"{usage.seconds:.1f} s, {usage.megabytes:.0f} MB",
            f"under {TARGET_SECONDS} s",
            usage.seconds < TARGET_SECONDS,
        )


def against_the_library() -> None:
    student = Copula("t", 0, np.array([-0.2, 0.15]))
    pairs = student.bicop.sample(WINDOW + 1, seeds=[1])
    yesterday, today = student.refit(pairs[:-1]), np.asfortranarray(pairs[1:])
    bb1 = Copula("bb1", 90, np.array([0.2, 1.2]))
    gumbel = Copula("gumbel", 90, np.array([1.1]))
    races = {
        "Daily refit of a t copula": (
            partial(yesterday.refit, today),
            partial(yesterday.bicop.fit, today),
        ),
        "10,000 draws from a BB1 copula": (
            partial(bb1.draw, 10_000, np.random.default_rng(1)),
            partial(bb1.bicop.sample, 10_000, seeds=[1]),
        ),
        "10,000 draws from a t copula": (
            partial(student.draw, 10_000, np.random.default_rng(1)),
            partial(student.bicop.sample, 10_000, seeds=[1]),
        ),
        "10,000 draws from a Gumbel copula": (
            partial(gumbel.draw, 10_000, np.random.default_rng(1)),
            partial(gumbel.bicop.sample, 10_000, seeds=[1]),
        ),
    }
    for what, (ours, library) in races.items():
        seconds = best_seconds(ours)
        ratio = best_seconds(library) / seconds
        measured = f"{1000 * seconds:.1f} ms, {ratio:.1f}× as fast as pyvinecopulib alone"
        report(what, measured, "faster", ratio > 1)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        whole_runs(Path(folder))
    against_the_library()


if __name__ == "__main__":
    main()
