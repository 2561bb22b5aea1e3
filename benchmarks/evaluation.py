"""Evaluation from exact to sampled, and the ranking of sites."""

from collections.abc import Iterator
from functools import partial

import relplan
from benchmarks.measure import CASES, Row, time_row, timed


def _width(result: relplan.Result) -> float:
    return result.unreliability_high / result.unreliability_low - 1


def run() -> Iterator[Row]:
    germany = relplan.load(CASES / "evaluate-germany50.yaml")
    seconds, exact = timed(lambda: relplan.evaluate(germany))
    assert exact.guarantee == "exact"
    yield time_row("germany50, exact", seconds, 2)
    seconds, close = timed(lambda: relplan.evaluate(germany, tolerance=1e-6))
    assert _width(close) <= 1e-6
    yield time_row("germany50, to a tolerance of 1e-6", seconds, 0.2)
    seconds, ranking = timed(lambda: relplan.sites(germany, program="p1"), 1)
    yield time_row(f"germany50, all {len(ranking.sites)} sites, {ranking.sites[0].guarantee}", seconds, 5)
    for name in ("gabriel100", "gabriel200", "grid12"):
        scenario = relplan.load(CASES / f"scale-{name}.yaml")
        seconds, certified = timed(partial(relplan.evaluate, scenario, tolerance=0.01, time_limit=20), 1)
        met = certified.guarantee != "confidence" and _width(certified) <= 0.01
        yield Row(
            f"{name}, {certified.guarantee}", f"{_width(certified):.2%} wide in {seconds:.2g} s", "1% in 20 s", met
        )
        seconds, sampled = timed(partial(relplan.evaluate, scenario, method="sampling", time_limit=10), 1)
        assert sampled.unreliability_low <= certified.unreliability_high
        assert certified.unreliability_low <= sampled.unreliability_high
        measured = f"{_width(sampled):.2%} wide in {seconds:.2g} s"
        yield Row(f"{name}, sampled", measured, "30% in 10 s", _width(sampled) <= 0.3)
