"""The simulator reads shares from the written model, and so checks the expansion of the others."""

import math

import numpy as np
import pytest

import faultflow as ff
from faultflow.metamodel import model as metamodel
from faultflow.simulation.batches import Experiment
from faultflow.simulation.estimation import Estimation
from faultflow.simulation.intervals import student_interval
from faultflow.simulation.shares import with_shares_as_faults
from faultflow.support.parallel import LocalWorkers
from tests.support.answers import TIMES, assert_agree, columns
from tests.support.comparing import near
from tests.support.texts import model_from

pytestmark = pytest.mark.filterwarnings("ignore:the dialects")

PLAIN = "{rate: 0.8, mttr: 0.5}"
TESTED = "{rate: 0.8, mttr: 0.5, test: {every: 1}}"
DIAGNOSED = "{rate: 0.8, mttr: 0.5, dormancy: 0.1, diagnosed: 0.7, cost: 3, test: {every: 1}}"
PAIR = "common_causes: {g: {members: [a, b], beta: 0.4}}"
BOTH = "failures: {top: a and b}"
SPARE = f"faults: {{a: {PLAIN}, b: {DIAGNOSED}}}\nfailures: {{top: 'spare(a, b)'}}"
MODELS = {
    "spare": SPARE,
    "spare in the coral dialect": f"{SPARE}\ndialect: coral",
    "spare subsystem": f"""
        faults: {{a: {PLAIN}, b: {DIAGNOSED}, c: {PLAIN}}}
        gates: {{unit: b or c}}
        failures: {{top: 'spare(a, unit)'}}""",
    "common cause of a spare": f"""
        faults: {{a: {DIAGNOSED}, b: {DIAGNOSED}}}
        common_causes: {{g: {{members: [a, b], beta: 0.4, beta_diagnosed: 0.1}}}}
        failures: {{top: 'spare(a, b)'}}""",
    "mode of one member": f"""
        faults: {{a: {DIAGNOSED}, b: {DIAGNOSED}, c: {PLAIN}}}
        modes: {{m: {{faults: [a], when: c, speed: 4}}}}
        {PAIR}
        {BOTH}""",
    "mode of all members": f"""
        faults: {{a: {DIAGNOSED}, b: {DIAGNOSED}, c: {PLAIN}}}
        modes: {{m: {{faults: [a, b], when: c, speed: 4}}}}
        {PAIR}
        {BOTH}""",
    "crew": f"""
        faults: {{a: {DIAGNOSED}, b: {DIAGNOSED}}}
        repair_units: {{crew: {{faults: [a, b]}}}}
        {PAIR}
        {BOTH}""",
    "restriction": f"""
        faults: {{a: {PLAIN}, b: {DIAGNOSED}}}
        restrictions: {{r: {{kind: sequence, inputs: [a, b]}}}}
        failures: {{top: b}}""",
    "staggered tests": f"""
        faults: {{a: {TESTED}, b: {{rate: 0.8, mttr: 0.5, test: {{every: 1, first: 0.5}}}}}}
        {PAIR}
        {BOTH}""",
    "no repair law": f"""
        faults: {{a: {{rate: 1, diagnosed: 0.6, test: {{every: 1}}}}, b: {PLAIN}}}
        {BOTH}""",
    "class beside shares": f"""
        faults: {{a: {TESTED}, b: {TESTED}, c: {{rate: 0.5, mttr: 1, count: 2}}}}
        {PAIR}
        failures: {{top: 'at_least(3, a, b, c)'}}""",
    "inspections": f"""
        faults: {{a: {{rate: 0.8}}, b: {{rate: 0.8}}}}
        inspections: {{i: {{inputs: [a], every: 1}}, j: {{inputs: [b], every: 0.75}}}}
        {PAIR}
        {BOTH}""",
    "Greek letters": f"""
        faults: {{a: {TESTED}, b: {TESTED}, c: {TESTED}}}
        common_causes: {{g: {{members: [a, b, c], mgl: [0.5, 0.3]}}}}
        failures: {{top: 'at_least(2, a, b, c)'}}""",
    "alpha factors of probabilities": """
        faults: {a: {probability: 0.4}, b: {probability: 0.4}, c: {probability: 0.4}, d: {rate: 1}}
        common_causes: {g: {members: [a, b, c], alpha: [0.6, 0.3, 0.1]}}
        failures: {top: a and b and c and d}""",
}
_MARGIN = 2
"""In half-widths, which is four standard deviations."""


def simulated(model, top="top"):
    tally = Experiment(model, top, at_points=True).plain(TIMES, (1,))
    tallies = {"unavailability": tally, **tally.others}
    intervals = {name: student_interval(one, unseen=1) for name, one in tallies.items()}
    return {name: (one.mean, one.half_width) for name, one in intervals.items()}


@pytest.mark.parametrize("case", MODELS)
def test_the_reading_agrees_with_the_exact_engines(case):
    model = model_from(MODELS[case])
    reading = with_shares_as_faults(model)
    assert reading is not model.expanded
    assert reading.events.keys() == model.events.keys()
    assert_agree(simulated(model), columns(model, "point"), _MARGIN)


def test_a_model_that_is_expanded_or_written_out_ages_its_shares_once():
    model = model_from(MODELS["mode of all members"])
    exact = columns(model, "point")
    written_out = model.with_parts(model.events["g"])
    for form in (model.expanded, written_out):
        assert not form.has_shares
        assert_agree(simulated(form), exact, _MARGIN)


@pytest.mark.parametrize(
    ("top", "rate"),
    [("g", 0.8 * 0.3 * 0.4), ("g.diagnosed", 0.8 * 0.7 * 0.4), ("a.diagnosed", 0.8 * 0.7 * 0.6)],
)
def test_the_top_may_be_a_share(top, rate):
    experiment = Experiment(model_from(MODELS["crew"]), top, at_points=False)
    value, lower, upper = Estimation(experiment, TIMES[:1], 0.03, 1, LocalWorkers(1)).run().interval
    assert value == near([-math.expm1(-rate * TIMES[0])], rel=0, floor=(upper - lower)[0])


def test_a_gate_may_have_a_share_as_its_input():
    model = model_from(MODELS["crew"])
    gate = ff.metamodel.Gate(name="seen", kind="and", inputs=["a.diagnosed", "b"])
    model = model.with_parts(gate).changed(tops=["seen"])
    assert_agree(simulated(model, "seen"), columns(model, "point"), _MARGIN)


def test_a_rare_failure_of_shares_is_forced_without_bias():
    model = model_from("""
        faults:
          a: {rate: 1e-6}
          b: {rate: 1e-6, dormancy: 0, diagnosed: 0.9, test: {every: 9}}
        failures: {top: 'spare(a, b)'}
    """).without_repair()
    found = Estimation(Experiment(model, "top", False), np.ones(1), 0.03, 1, LocalWorkers(1)).run()
    assert "importance sampling" in found.methods
    assert found.interval[0] == near([1e-12 / 2], rel=0.06)


def test_a_trace_names_the_shares_and_nothing_that_the_model_lacks():
    model = model_from(MODELS["common cause of a spare"])
    assert set(ff.trace(model, 5, runs=200, seed=1).to_pandas().event) == set(model.events)


def test_what_the_manual_leaves_open_is_refused_as_by_the_other_engines():
    model = model_from("faults: {a: {rate: 1, probability: 0.5, diagnosed: 0.5, test: {every: 1}}}")
    with pytest.raises(ff.UnsupportedError, match="drawn for each share"):
        Experiment(model, "a", at_points=False)


def forget_dormancy(patch):
    patch.setattr(metamodel, "ageing_alike", lambda model: {})


def forget_the_repair_of_the_common_fault(patch):
    shared_out = metamodel.shared_out

    def wrongly(model):
        fields = shared_out(model)
        faults = [f.changed(repair=None) if f.name == "g" else f for f in fields["faults"]]
        return fields | {"faults": faults}

    patch.setattr(metamodel, "shared_out", wrongly)


@pytest.mark.parametrize(
    ("case", "plant"),
    [("spare", forget_dormancy), ("staggered tests", forget_the_repair_of_the_common_fault)],
)
def test_a_wrong_expansion_is_caught(case, plant, monkeypatch):
    right = columns(model_from(MODELS[case]), "point")
    plant(monkeypatch)
    model = model_from(MODELS[case])
    found, wrong = simulated(model), columns(model, "point")
    assert_agree(found, right, _MARGIN)
    with pytest.raises(AssertionError, match="unavailability"):
        assert_agree(found, wrong, _MARGIN)
