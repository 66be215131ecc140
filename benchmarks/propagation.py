"""Failure curves and importance measures of trees with delays: speed against a floor, and growth
with size.
"""

import random

import numpy as np
from measuring import best_seconds, corpus, in_fresh_process, timed, verdict
from scipy import special

import faultflow as ff
from faultflow.distributions import Gamma

TIMES = np.linspace(0, 8000, 4001)


def cdf_by_scipy(law: Gamma) -> np.ndarray:
    return (
        -special.expm1(-law.rate * TIMES)
        if law.shape == 1
        else special.gammainc(law.shape, law.rate * TIMES)
    )


def with_distinct_laws(model: ff.Model) -> ff.Model:
    """The published model repeats a few laws, and identical parts are solved once."""
    laws = {}
    for at, fault in enumerate(model.faults):
        law = model.law(fault.law)
        if isinstance(law, Gamma):
            laws[fault.name] = f"erlang({law.shape:g}, {law.rate * (1 + at / 1000):.9g})"
    return model.with_laws(laws)


def against_floor(model: ff.Model) -> None:
    laws = [law for fault in model.faults if isinstance(law := model.law(fault.law), Gamma)]
    works = (
        lambda: [cdf_by_scipy(law) for law in laws],
        lambda: ff.analyze(model, TIMES),
        lambda: ff.importance(model, TIMES),
    )
    # Taking turns exposes all three to the same changes in the machine's speed.
    floor, cdf, ranks = np.min(
        [[best_seconds(work, 2) for work in works] for _ in range(15)], axis=0
    )
    print(f"floor {floor * 1e3:.1f} ms, CDF {cdf * 1e3:.1f} ms, both measures {ranks * 1e3:.0f} ms")
    verdict("CDF / floor", cdf / floor, 3)
    verdict("Birnbaum and Fussell-Vesely / floor", ranks / floor, 15)


def generated(faults: int) -> ff.Model:
    """A tree with ten inputs to a failure, in which every law and every delay is different."""
    chance = random.Random(faults)
    system = ff.ModelBuilder("Generated")
    laws = (
        f"erlang({chance.randint(1, 3)},{chance.uniform(2e-5, 2e-4):.6g})" for _ in range(faults)
    )
    level = [system.fault(f"F{at}", law) for at, law in enumerate(laws)]
    while len(level) > 1:
        groups = [level[at : at + 10] for at in range(0, len(level), 10)]
        level = [
            system.failure(
                f"E{len(groups)}_{at}",
                when=ff.at_least(chance.choice([1, 2, 3]), group),
                delay=f"uniform(0,{chance.uniform(1, 24):.3f})",
            )
            for at, group in enumerate(groups)
        ]
    return system.build()


def chain(depth: int, delay: str) -> ff.Model:
    system = ff.ModelBuilder("Chain")
    last = system.fault("F", "exp(1e-3)")
    for at in range(depth):
        last = system.failure(
            f"E{at}", when=last | system.fault(f"F{at}", "exp(1e-7)"), delay=delay
        )
    return system.build()


def seconds_for(faults: int, measures: bool) -> float:
    model = generated(faults)
    return timed(
        lambda: ff.importance(model, TIMES[::40]) if measures else ff.analyze(model, TIMES)
    )[0]


def growth() -> None:
    for label, measures in (("CDF at 4,001 times", False), ("both measures at 101 times", True)):
        (small, small_mb), (large, large_mb) = (
            in_fresh_process(seconds_for, n, measures) for n in (1000, 10_000)
        )
        print(
            f"{label}: 1,000 faults {small:.2f} s, {small_mb:.0f} MB; "
            f"10,000 faults {large:.2f} s, {large_mb:.0f} MB"
        )
        print(
            f"  ten times the faults: {large / small:.1f} times the time, "
            f"{large_mb / small_mb:.1f} times the memory"
        )
    for delay in ("dirac(0)", "dirac(1)", "uniform(0,2)", "exp(1)"):
        model = chain(2000, delay)
        print(
            f"chain of 2,000 failures, each delayed by {delay}: "
            f"{timed(lambda m=model: ff.analyze(m, TIMES))[0]:.1f} s"
        )


if __name__ == "__main__":
    published = ff.load(corpus("faultflow/PetroleumSystem192.json"))
    against_floor(published)
    print("With all laws distinct:")
    against_floor(with_distinct_laws(published))
    growth()
