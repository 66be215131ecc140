from itertools import product

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import faultflow as ff
from faultflow import bounds, limits
from faultflow.transform.to_rules import to_rules
from tests.support import flat_chain
from tests.support.comparing import near
from tests.support.dynamic_models import dynamic_model

TIMES = [0.05, 1]


@st.composite
def class_models(draw):
    """A model, its condition of failure, and its rules as (bag, rate of a state)."""
    system = ff.ModelBuilder("Classes")
    sizes = draw(st.lists(st.integers(1, 3), min_size=3, max_size=4))
    classes = [system.fault(f"C{at}", None, count=size) for at, size in enumerate(sizes)]
    levels = [(at, n) for at, size in enumerate(sizes) for n in range(1, size + 1)]
    events = [
        (system.gate(f"I{at}_{n}", ff.at_least(n, classes[at])), lambda s, at=at, n=n: s[at] >= n)
        for at, n in levels
    ]
    for at in range(4):
        chosen = [events[-1], *draw(st.permutations(events[:-1]))[:2]]
        k = draw(st.integers(1, 3))
        events.append(
            (
                system.gate(f"G{at}", ff.at_least(k, [c for c, _ in chosen])),
                lambda s, c=chosen, k=k: sum(f(s) for _, f in c) >= k,
            )
        )
    rules = []
    for at, size in enumerate(sizes):
        other = draw(st.sampled_from([j for j in range(len(sizes)) if j != at]))
        system.rule(
            f"R{at}",
            {f"C{at}": 1},
            f"({size} - C{at}) * If(C{other} > 0, 0.3, 0.1)",
            bound=0.3 * size,
        )
        system.rule(f"U{at}", {f"C{at}": 1, f"C{other}": 1}, 0.02, bound=0.02, guard=f"!I{at}_1")
        rules += [
            ({at}, lambda s, a=at, o=other: (sizes[a] - s[a]) * (0.3 if s[o] else 0.1)),
            ({at, other}, lambda s, a=at: 0.02 * (not s[a])),
        ]
    return system.build(events[-1][0]), sizes, events[-1][1], rules


@given(class_models(), st.integers(0, 4))
def test_the_bounds_enclose_the_exact_value(drawn, most_failed):
    model, sizes, is_down, rules = drawn

    def moves(state):
        if not is_down(state):
            for bag, rate in rules:
                if all(state[at] < sizes[at] for at in bag) and rate(state):
                    yield tuple(count + (at in bag) for at, count in enumerate(state)), rate(state)

    states, start, rates = flat_chain.explore([((0,) * len(sizes), 1)], moves)
    exact = flat_chain.transient(start, rates, TIMES) @ [is_down(state) for state in states]
    sharp, rough = (
        ff.reliability_bounds(model, TIMES, max_failed=most_failed, distances=how)
        for how in ("exact", "estimated")
    )
    assert np.all(
        np.diff([sharp.lower, exact, sharp.upper, rough.upper, rough.trivial_upper], axis=0)
        >= -1e-11 * exact
    )
    assert sharp.states == sum(not is_down(state) and sum(state) <= most_failed for state in states)
    assert ff.reliability_bounds(model, TIMES, max_failed=12).upper == near(exact, rel=1e-9)


@given(class_models())
def test_exact_distances_are_true_and_estimates_never_exceed_them(drawn):
    model, sizes, is_down, _ = drawn
    states = np.array(list(product(*(range(size + 1) for size in sizes))))
    _, tree = to_rules(model, "G3")
    down = states[[is_down(state) for state in states]]
    true = np.maximum(down - states[:, None], 0).sum(axis=2).min(axis=1)
    exact, estimated = (
        program.values(states.T)[-1]
        for program in (bounds.exact(tree, 10**5), bounds.estimated(tree))
    )
    assert (exact == true).all()
    assert (estimated <= true).all()
    assert ((estimated == 0) == (true == 0)).all()


@pytest.mark.filterwarnings("ignore:the (dialects|model is nondeterministic)")
@given(st.integers(0, 10**6), st.integers(0, 3))
def test_dynamic_trees_are_enclosed_too(seed, most_failed):
    model = dynamic_model(seed)
    try:
        exact = ff.analyze(model, TIMES, engine="direct")
        found = ff.reliability_bounds(model, TIMES, max_failed=most_failed)
    except ff.UnsupportedError:
        assume(False)
    least = exact.unreliability if exact.lower is None else exact.lower
    assert np.all(
        np.diff([found.lower, least, exact.unreliability, found.upper, found.trivial_upper], axis=0)
        >= -1e-7 * exact.unreliability
    )


@pytest.mark.parametrize(("distances", "band"), [("estimated", 1.2903e-2), ("exact", 7.2810e-3)])
def test_table_4(distances, band):
    found = ff.reliability_bounds(
        ff.example("ring-network"), [8760], max_failed=2, distances=distances
    )
    assert (
        found.states,
        found.band[0],
        found.trivial_upper[0] / found.lower[0] - 1,
    ) == near((1383, band, 0.45153), rel=0.01)


@pytest.mark.parametrize(
    ("name", "cuts", "states"),
    [("ring-network", 32_405, 23_231), ("computing-modules", 2701, 2922)],
)
def test_the_counts_of_the_paper(name, cuts, states):
    assert ff.cut_sets(ff.example(name), count_only=True).count == cuts
    assert ff.reliability_bounds(ff.example(name), [1], max_failed=3).states == states


def test_a_band_is_reached_or_the_limit_says_how_near_it_came(command):
    arguments = "bounds", "example:ring-network", "--time", 8760, "--rtol", 1e-3
    assert command(*arguments, "--format", "json").json()["max_failed"] == 3
    refusal = command(*arguments, "--max-states", 5000)
    assert (refusal.code, "with K = 2 the band is 0.0073" in refusal.err) == (3, True)


def test_under_auto_a_module_that_is_too_large_gets_labelled_bounds(monkeypatch):
    system = ff.ModelBuilder("S")
    shared = [system.fault(f"S{at}", "exp(0.01)", dormancy=0.5) for at in range(2)]
    model = system.build(
        system.gate(
            "Top",
            ff.at_least(
                3,
                [ff.spare(system.fault(f"P{at}", f"exp({at + 1}e-3)"), *shared) for at in range(7)],
            ),
        )
    )
    exact = ff.analyze(model, [1]).unreliability
    monkeypatch.setattr("faultflow.planning.registry._FEW_STATES", 10)
    monkeypatch.setattr(limits, "COMPOSED_STATES", 10)
    monkeypatch.setattr(limits, "EXPLORED_STATES", 400)
    with pytest.warns(ff.FaultflowWarning, match="guaranteed bounds"):
        found = ff.analyze(model, [1])
    assert found.engine == "bounds"
    assert found.lower < exact < found.upper < 1e-4
    with pytest.warns(
        ff.FaultflowWarning, match="its bounds are .* apart. The answer is simulated"
    ):
        assert ff.analyze(model, [300], seed=1).engine == "simulate"


def test_refusals():
    system = ff.ModelBuilder("S")
    system.gate("Top", ff.at_least(3, system.fault("C", None, count=3)))
    system.rule("R", {"C": 1}, "1 + C", bound=1.5)
    with pytest.raises(
        ff.InputError,
        match=r"'R': the rate 2 .* exceeds its declared bound 1\.5, with 1 of 'C' failed",
    ):
        ff.reliability_bounds(system.build(), [1], max_failed=2)
    for name, reason in (
        ("gas-detection", "not phase-type"),
        ("distributed-database", "is repairable"),
    ):
        with pytest.raises(ff.UnsupportedError, match=reason):
            ff.reliability_bounds(ff.example(name), [1], max_failed=2)
