import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, linalg, stats

import faultflow as ff
from tests.support import flat_chain
from tests.support.comparing import near

TIMES = [0.01, 0.7, 5]
UNITS = st.lists(
    st.tuples(
        st.sampled_from([0.2, 1]), st.sampled_from([1, 4]), st.integers(1, 2), st.integers(0, 1)
    ),
    min_size=3,
    max_size=4,
)
"""The failure rate, the repair rate, the phases of a repair, and the priority."""


def architecture(units, policy, dormancy, sharing):
    """Unit 1 is a spare for unit 0, and unit 2 works harder while 0 is down.

    One crew serves all but the last.
    """
    system = ff.ModelBuilder("A")
    faults = [
        system.fault(
            f"U{at}",
            f"exp({rate})",
            repair=f"erlang({phases},{speed})",
            priority=rank,
            dormancy=dormancy,
        )
        for at, (rate, speed, phases, rank) in enumerate(units)
    ]
    system.repair_unit("Crew", faults[:3], policy)
    system.mode("Load", [faults[2]], when=faults[0], speed=sharing)
    return system.build(
        system.gate("Top", ff.spare(faults[:2]) | ff.at_least(len(faults) - 2, faults[2:]))
    )


def flat(units, policy, dormancy, sharing):
    def moves(state):
        queue, done = state
        for at, (rate, speed, phases, _) in enumerate(units):
            progress = lambda value, at=at: (*done[:at], value, *done[at + 1 :])  # noqa: E731
            is_queued = at < 3 and policy != "dedicated"
            if done[at] is None:
                fixed = queue[: int(policy == "priority")]
                ranked = sorted(
                    (*queue[len(fixed) :], at),
                    key=lambda other: -units[other][3] * (policy != "fcfs"),
                )
                pace = (
                    dormancy
                    if at == 1 and done[0] is None
                    else sharing
                    if at == 2 and done[0] is not None
                    else 1
                )
                yield ((*fixed, *ranked) if is_queued else queue, progress(0)), rate * pace
            elif not is_queued or queue[0] == at:
                yield (
                    (queue, progress(done[at] + 1))
                    if done[at] + 1 < phases
                    else (queue[is_queued:], progress(None)),
                    speed,
                )

    states, start, rates = flat_chain.explore(
        [(((), (None,) * len(units)), 1)], lambda state: (move for move in moves(state) if move[1])
    )
    return (
        start,
        rates,
        np.array([None not in done[:2] or None not in done[2:] for _, done in states]),
    )


@given(
    UNITS,
    st.sampled_from(["fcfs", "priority", "preemptive", "dedicated"]),
    st.sampled_from([0, 0.5, 1]),
    st.sampled_from([1, 3]),
    st.sampled_from(["auto", "imc"]),
)
def test_random_architectures_against_a_flat_chain(units, policy, dormancy, sharing, engine):
    model = architecture(units, policy, dormancy, sharing)
    start, rates, down = flat(units, policy, dormancy, sharing)
    generator = rates - np.diag(rates.sum(axis=1))
    failing = rates[:, down].sum(axis=1) * ~down
    result = ff.availability(model, TIMES, engine=engine)
    shares = flat_chain.transient(start, rates, TIMES)
    assert [result.unavailability, result.frequency] == near(
        [shares @ down, shares @ failing], rel=1e-8
    )
    counting = np.block([[generator, down[:, None]], [np.zeros(down.size + 1)]])
    assert result.downtime == near(
        [start @ linalg.expm(counting * t)[:-1, -1] for t in TIMES], rel=1e-6
    )
    steady = ff.steady_availability(model, engine=engine)
    limit = linalg.null_space(generator.T)[:, 0]
    assert (steady.unavailability, steady.frequency) == near(
        (limit @ down / limit.sum(), limit @ failing / limit.sum()), rel=1e-9
    )
    assert ff.analyze(model, TIMES, engine=engine).unreliability == near(
        flat_chain.transient(start, rates * ~down[:, None], TIMES) @ down, rel=1e-8
    )
    assert ff.mttf(model, engine=engine).mttf == near(
        -np.linalg.solve(generator[~down][:, ~down], np.ones((~down).sum()))[0]
    )


@pytest.mark.parametrize("engine", ["auto", "imc", "direct"])
def test_a_stiff_steady_state_to_twelve_digits(engine):
    system = ff.ModelBuilder("S")
    units = [system.fault(f"U{at}", "exp(1e-9)", repair="exp(10)") for at in range(4)]
    system.repair_unit("Crew", units)
    model = system.build(system.gate("Top", ff.at_least(4, units)))
    weights = [math.perm(4, n) * 1e-10**n for n in range(5)]
    assert ff.steady_availability(model, engine=engine).unavailability == near(
        weights[4] / sum(weights), rel=1e-12
    )


def test_the_distributed_database():
    model = ff.example("distributed-database")
    composed = ff.steady_availability(model, engine="imc")
    assert [composed.unavailability, ff.steady_availability(model).unavailability] == near(
        [3.4978286e-6] * 2, rel=1e-7
    )
    assert composed.modules[0].statistics["largest_states"] <= 6522
    assert ff.analyze(model, [840], repair=False).reliability == near([0.402018], rel=0, floor=5e-7)


@pytest.mark.slow
def test_reactor_cooling_by_two_engines():
    model = ff.example("reactor-cooling")
    first = (
        ff.analyze(model, [50, 8760], engine=engine).unreliability for engine in ("auto", "imc")
    )
    one, other = first
    assert one == near(other, rel=1e-7)
    point = (
        ff.availability(model, [50], failure="Line1_Down", engine=engine).unavailability
        for engine in ("auto", "imc")
    )
    one, other = point
    assert one == near(other, rel=1e-7)


def pair(repair, policy="fcfs"):
    system = ff.ModelBuilder("Pair")
    units = [system.fault(name, "exp(0.01)", repair=repair, dormancy=0) for name in "AB"]
    system.repair_unit("Crew", units, policy)
    return system.build(system.gate("Top", ff.spare(units)))


def test_a_cold_pair_with_a_fixed_repair_time():
    """This is the M/D/1/2 queue."""
    quiet = math.exp(-0.08)
    model = pair("dirac(8)")
    steady = ff.steady_availability(model)
    late = ff.availability(model, [3000])
    assert steady.engine == "embedded"
    assert [steady.unavailability, late.unavailability[0]] == near(
        [1 - 1 / (quiet + 0.08)] * 2, rel=1e-6
    )
    assert steady.frequency == near(0.01 * (1 - quiet) / (quiet + 0.08))
    assert ff.mttf(model).mttf == near(100 + 100 / (1 - quiet))
    assert ff.analyze(model, [8]).unreliability == near([stats.gamma.cdf(0.08, 2)], rel=1e-6)


def test_one_component_with_any_laws():
    system = ff.ModelBuilder("S")
    system.gate("Top", system.fault("A", "weibull(2,100)", repair="lognormal(1,0.5)"))
    down = math.exp(1.125)
    assert ff.steady_availability(system.build()).unavailability == near(
        down / (down + 100 * math.gamma(1.5))
    )


def test_what_repair_means_for_a_priority_gate_a_delay_and_a_dependency():
    system = ff.ModelBuilder("S")
    a, b = (system.fault(name, "exp(1)", repair="exp(1)") for name in "AB")
    system.gate("Pand", ff.priority_and(a, b))
    system.failure("Late", a, "dirac(0.5)")
    system.dependency("D", a, [system.fault("C", "exp(1)", repair="exp(3)")])
    expected = {"Pand": 1 / 8, "Late": math.exp(-0.5) / 2, "C": 1 - 0.5 * 0.75}
    assert {
        name: ff.steady_availability(system.build(), failure=name).unavailability
        for name in expected
    } == near(expected)


def test_downtime_without_repair_is_the_integral_of_the_unreliability():
    system = ff.ModelBuilder("S")
    system.failure("Top", system.fault("A", "weibull(0.5,2)"), "dirac(1)")
    result = ff.availability(system.build(), [0, 3])
    assert result.downtime == near(
        [0, integrate.quad(stats.weibull_min(0.5, scale=2).cdf, 0, 2)[0]]
    )
    assert result.frequency[1] == near(stats.weibull_min(0.5, scale=2).pdf(2), rel=1e-5)


def test_an_open_repair_order_spans_the_fixed_priorities():
    def with_policy(policy, priorities):
        return architecture(
            [(1, 4, 1, priorities[0]), (1, 4, 1, priorities[1]), (1, 4, 1, priorities[2])],
            policy,
            1,
            1,
        )

    with pytest.warns(ff.FaultflowWarning, match="may serve in any order"):
        found = ff.steady_availability(with_policy("any", [0, 0, 0]))
    fixed = [
        ff.steady_availability(with_policy("priority", order)).unavailability
        for order in ([0, 0, 1], [1, 1, 0])
    ]
    assert [found.lower, found.upper] == near(fixed)
