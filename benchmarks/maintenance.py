"""Maintained systems beside RePyability, from the model to the answer; and growth with size."""

import re
import statistics
import sys
from collections.abc import Callable

import numpy as np
from measuring import corpus, in_fresh_process, timed, verdict

import faultflow as ff

TIMES = np.linspace(0, 8760, 101)
PAIRS = corpus("maintained/pairs.yaml")


def pairs_by_peer() -> float:
    from repyability import RepairableRBD
    from surpyval import LogNormal, Weibull

    pattern = r"(\w+): .law: .weibull.([\d.]+), (\d+).., repair: .lognormal.([\d.]+), ([\d.]+)"
    units = {
        name: {
            "reliability": Weibull.from_params([float(scale), float(shape)]),
            "repairability": LogNormal.from_params([float(mu), float(sigma)]),
        }
        for name, shape, scale, mu, sigma in re.findall(pattern, PAIRS.read_text())
    }
    stages = [["in"], *([f"a{at}", f"b{at}"] for at in range(len(units) // 2)), ["out"]]
    edges = [(a, b) for at, stage in enumerate(stages[1:]) for a in stages[at] for b in stage]
    return float(RepairableRBD(edges, units).point_unavailability(TIMES)[-1])


def staggered_by_peer() -> float:
    from repyability import RepairableRBD
    from surpyval import Exponential

    units = {
        name: {
            "reliability": Exponential.from_params([2e-6]),
            "repairability": Exponential.from_params([1 / 8]),
            "inspection": {"interval": 8760, "offset": offset},
        }
        for name, offset in (("a", 0), ("b", 4380))
    }
    edges = [("in", "a"), ("in", "b"), ("a", "out"), ("b", "out")]
    return float(RepairableRBD(edges, units).mean_unavailability())


def optimum_by_peer() -> float:
    from repyability import NonRepairable
    from surpyval import Weibull

    unit = NonRepairable(Weibull.from_params([1000, 2.5]), planned_cost=1, unplanned_cost=5)
    return float(unit.cost_rate(unit.find_optimal_replacement()))


def compare(
    label: str, ours: Callable[[], float], theirs: Callable[[], float], repeats: int
) -> None:
    """The first run of each, which loads modules, is left out. Nothing else is remembered."""
    from faultflow.numerics.renewal import kernels

    seconds = []
    for _ in range(repeats + 1):
        kernels._cells.cache_clear()
        (own, found), (other, expected) = timed(ours), timed(theirs)
        seconds.append((own, other))
    if abs(found / expected - 1) > 1e-6:
        sys.exit(f"{label}: {found} against RePyability's {expected}")
    own, other = map(statistics.median, zip(*seconds[1:]))
    print(f"{label}, median of {repeats}: {own * 1e3:.1f} ms, RePyability {other * 1e3:.1f} ms")
    verdict("  time / RePyability's", own / other, 1)


def beside_repyability() -> None:
    pairs = ff.load(PAIRS)
    staggered = ff.load(corpus("maintained/staggered.yaml"))
    belt = ff.load(corpus("maintained/age_replacement.yaml"))

    def optimum() -> float:
        return ff.optimize(belt, {"limit": (100, 2000)}, minimize="cost_rate")["cost_rate"]

    compare("pairs", lambda: ff.availability(pairs, TIMES).unavailability[-1], pairs_by_peer, 5)
    compare(
        "staggered", lambda: ff.steady_availability(staggered).unavailability, staggered_by_peer, 21
    )
    compare("age replacement", optimum, optimum_by_peer, 21)


def seconds_for(units: int) -> float:
    plant = ff.ModelBuilder("Pairs")
    faults = [
        plant.fault(
            f"u{at}",
            f"weibull({2 + at / units}, {1000 + 1200 * at / units})",
            repair=f"lognormal({2 + at / units / 4}, 0.8)",
        )
        for at in range(units)
    ]
    model = plant.build(
        plant.gate("Top", ff.at_least(1, [a & b for a, b in zip(faults[::2], faults[1::2])]))
    )
    ff.availability(model, [1], failure="u0")
    return timed(lambda: ff.availability(model, TIMES))[0]


def growth() -> None:
    (small, _), (large, megabytes) = (in_fresh_process(seconds_for, units) for units in (50, 1000))
    print(f"50 distinct units: {small:.2f} s; 1,000: {large:.1f} s, {megabytes:.0f} MB")
    verdict("twenty times the units: time", large / small, 24)
    verdict("  GB", megabytes / 1024, 1)


if __name__ == "__main__":
    beside_repyability()
    growth()
