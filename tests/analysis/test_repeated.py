import math
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import faultflow as ff
from faultflow import limits
from faultflow.analysis.importance import MEASURES
from tests.support import flat_chain
from tests.support.comparing import near
from tests.support.random_models import EXPOLYNOMIAL, models

TIMES = [1e-3, 0.5, 4]


@given(models(repeats=True))
@pytest.mark.filterwarnings("ignore:.*cannot be told from 0")
def test_all_measures_against_a_flat_chain(model):
    exact = flat_chain.unreliability(model, TIMES)
    cuts = flat_chain.minimal_cut_sets(model)
    assert ff.analyze(model, TIMES).unreliability == near(exact, rel=1e-6)
    assert sorted(map(sorted, ff.cut_sets(model))) == sorted(map(sorted, cuts))
    ranks = ff.importance(model, TIMES, MEASURES)
    names = {fault.name for fault in model.faults}
    alone = {cut: flat_chain.unreliability(model, TIMES, never=names - cut) for cut in cuts}
    for fault in model.faults:
        certain, absent = (
            flat_chain.unreliability(model, TIMES, **{how: [fault.name]})
            for how in ("at_once", "never")
        )
        occurred = fault.probability * model.law(fault.law).cdf(TIMES)
        with np.errstate(divide="ignore"):
            expected = {
                "birnbaum": certain - absent,
                "fussell-vesely": sum(p for cut, p in alone.items() if fault.name in cut)
                / sum(alone.values()),
                "criticality": 1 - absent / exact,
                "diagnostic": 1 - absent * (1 - occurred) / exact,
                "raw": certain / exact,
                "rrw": exact / absent,
            }
        for measure, values in expected.items():
            assert ranks[measure][fault.name] == near(values, rel=2e-6, floor=1e-9), measure


@given(models(repeats=True))
def test_importance_by_component(model):
    ranks = ff.importance(model, TIMES, by="component")
    cuts = flat_chain.minimal_cut_sets(model)
    own = {f.name for f in model.faults if f.component == "C0"}
    names = {f.name for f in model.faults}
    certain, absent = (
        flat_chain.unreliability(model, TIMES, **{how: own}) for how in ("at_once", "never")
    )
    assert ranks["birnbaum"]["C0"] == near(certain - absent, rel=1e-6, floor=1e-8)
    alone = {cut: flat_chain.unreliability(model, TIMES, never=names - cut) for cut in cuts}
    assert ranks["fussell-vesely"]["C0"] == near(
        sum(p for c, p in alone.items() if c & own) / sum(alone.values()), rel=1e-7, floor=1e-7
    )


@given(model=models(EXPOLYNOMIAL, repeats=True))
def test_conditioning_agrees_with_state_classes(model, monkeypatch):
    monkeypatch.setattr("faultflow.planning.registry._FEW_CLASSES", 1)
    monkeypatch.setattr("faultflow.planning.registry._FEW_STATES", 1)
    found = ff.analyze(model, [1.5, 3.7])
    exact = ff.analyze(model, [1.5, 3.7], engine="stpn")
    assert np.all(np.abs(found.unreliability - exact.unreliability) <= found.error + exact.error)


def test_a_shared_wear_out_fault_under_two_delays():
    system = ff.ModelBuilder("S")
    bus = system.fault("Bus", "weibull(2,3)")
    system.failure(
        "Top", system.failure("L", bus, "uniform(0,1)") & system.failure("R", bus, "uniform(0,1)")
    )
    result = ff.analyze(system.build(), ff.time_grid(5))
    u, weights = np.polynomial.legendre.leggauss(40)
    exact = [
        -np.expm1(-(((t - (u + 1) / 2) / 3) ** 2)) @ (weights * (u + 1) / 2)
        for t in result.times[20:]
    ]
    assert "quadrature" in result.engine
    assert result.unreliability[20:] == near(exact, rel=1e-6)
    assert ff.mttf(system.build()).mttf == near(3 * math.gamma(1.5) + 2 / 3)


@st.composite
def boolean_models(draw):
    system = ff.ModelBuilder("B")
    events = [
        system.fault(f"F{at}", "dirac(0)", probability=draw(st.sampled_from([1e-9, 0.1, 0.6])))
        for at in range(6)
    ]
    events.append(system.house_event("H", draw(st.booleans())))
    for at in range(7):
        a, b, c = draw(st.permutations(events))[:3]
        events.append(
            system.gate(
                f"G{at}",
                draw(
                    st.sampled_from(
                        [a & b, a | b | c, ~a, a ^ b, a & b & c, ff.at_least(2, a, b, c)]
                    )
                ),
            )
        )
    return system.build(system.gate("Top", ff.at_least(draw(st.integers(1, 2)), events[-3:])))


def is_true(model, name, failed):
    event = model.events[name]
    if event.noun != "gate":
        return getattr(event, "value", name in failed)
    count = sum(is_true(model, source, failed) for source in event.inputs)
    return {
        "and": count == len(event.inputs),
        "or": count > 0,
        "not": not count,
        "xor": count % 2 == 1,
    }.get(event.kind, count >= (event.k or 0))


def probability(model, **fixed):
    chances = {fault.name: fixed.get(fault.name, fault.probability) for fault in model.faults}
    worlds = (
        {name for name, is_in in zip(chances, bits) if is_in}
        for bits in product([0, 1], repeat=len(chances))
    )
    return sum(
        math.prod(p if name in world else 1 - p for name, p in chances.items())
        for world in worlds
        if is_true(model, "Top", world)
    )


@given(boolean_models(), st.sampled_from(["auto", "bdd"]))
def test_negation_against_a_truth_table(model, engine):
    assert ff.analyze(model, [1], engine=engine).unreliability == near(
        [probability(model)], rel=1e-10
    )
    ranks = ff.importance(model, [1], engine=engine)
    cuts = []
    names = [fault.name for fault in model.faults]
    for faults in (set(faults) for size in range(7) for faults in combinations(names, size)):
        cuts += (
            [faults]
            if is_true(model, "Top", faults) and not any(cut <= faults for cut in cuts)
            else []
        )
    assert sorted(map(sorted, ff.cut_sets(model))) == sorted(map(sorted, cuts))
    products = [math.prod(model.events[name].probability for name in cut) for cut in cuts]
    for name in names:
        assert ranks["birnbaum"][name] == near(
            [probability(model, **{name: 1}) - probability(model, **{name: 0})], rel=0, floor=1e-14
        )
        if cuts:
            assert ranks["fussell-vesely"][name] == near(
                [sum(p for p, cut in zip(products, cuts) if name in cut) / sum(products)]
            )
    likely = ff.cut_sets(model, time=1, min_probability=0.005)
    assert likely.probabilities == near(sorted((p for p in products if p >= 0.005), reverse=True))


@pytest.mark.parametrize("negated", [False, True])
def test_a_diagram_past_its_limit_gives_labelled_bounds(monkeypatch, negated):
    chance = np.random.default_rng(1)
    system = ff.ModelBuilder("Hard")
    faults = [system.fault(f"F{at}", "exp(0.05)") for at in range(36)]
    cuts = [ff.at_least(3, chance.choice(faults, 3, replace=False)) for _ in range(90)]
    model = system.build(
        system.gate(
            "Top", ff.at_least(1, cuts[:-1]) & (~cuts[-1] if negated else ff.at_least(1, cuts[30:]))
        )
    )
    exact = ff.analyze(model, [0.5, 1]).unreliability
    monkeypatch.setattr(limits, "DIAGRAM_NODES", 3000)
    monkeypatch.setattr("faultflow.numerics.boolean.truncation._EXACT_NODES", 100)
    widths = []
    for width in (60, 600, 6000):
        monkeypatch.setattr(limits, "DIAGRAM_WIDTH", width)
        with pytest.warns(ff.FaultflowWarning, match="guaranteed bounds"):
            result = ff.analyze(model, [0.5, 1])
        assert result.interval.startswith("guaranteed bounds")
        assert np.all(
            (0.5 * exact < result.lower) & (result.lower < exact) & (exact < result.upper)
        )
        widths.append(result.error / exact)
    assert np.all(np.diff(widths, axis=0) < 0)
    assert np.all(widths[-1] < 0.1)
