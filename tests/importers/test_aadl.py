"""State machines over time, against the matrix exponential of the machine as written."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

import faultflow as ff
from tests.support.comparing import near

pytestmark = pytest.mark.filterwarnings("ignore::faultflow.FaultflowWarning")
RATES = {"a": 1.0, "b": 0.5, "c": 2.0, "mend": 3.0}


def valued(target, value, kind="Poisson"):
    return (
        f"EMV2::OccurrenceDistribution => [ProbabilityValue => {value}; "
        f"Distribution => {kind};] applies to {target};"
    )


def machine(transitions):
    return f"""package P public annex EMV2 {{** error behavior M
      events a: error event; b: error event; c: error event; mend: recover event;
      states S0: initial state; S1: state; S2: state; S3: state;
      transitions {transitions} end behavior; **}};
    system U end U; system implementation U.i annex EMV2 {{** use behavior P::M;
      properties {" ".join(valued(*item) for item in RATES.items())} **}}; end U.i; end P;"""


@pytest.mark.parametrize(
    "moves",
    [
        [(0, "a", {1: 1}), (1, "a", {2: 1})],
        [(0, "a", {1: 1}), (0, "b", {2: 1}), (1, "c", {3: 1})],
        [(0, "a", {1: 0.2, 0: 0.8})],
        [(0, "a", {1: 0.3, 2: 0.7}), (1, "b", {2: 1})],
        [(0, "a", {1: 1}), (0, "b", {1: 1}), (1, "mend", {0: 1})],
        [(0, "a", {1: 0.4, 2: 0.6}), (1, "mend", {0: 1})],
        [(0, "a", {1: 1}), (1, "mend", {0: 1}), (1, "a", {2: 1})],
        [(0, "a", {1: 1}), (0, "b", {2: 1}), (2, "c", {1: 1})],
        [(0, "a", {1: 1}), (0, "b", {1: 1}), (1, "c", {2: 1})],
    ],
)
def test_a_machine_keeps_its_meaning_over_time(written, moves):
    generator = np.zeros((4, 4))
    rules = []
    for source, event, targets in moves:
        branches = ", ".join(f"S{target} with {share}" for target, share in targets.items())
        rules.append(f"S{source} -[{event}]-> ({branches});")
        for target, share in targets.items():
            generator[source, target] += RATES[event] * share
            generator[source, source] -= RATES[event] * share
    model = ff.load(written(machine(" ".join(rules)), "unit.aadl"))
    question = ff.availability if model.repairable else ff.analyze
    for state, expected in enumerate(expm(0.8 * generator)[0][1:], 1):
        found = question(model, [0.8], failure=f"S{state}")
        values = found.unavailability if model.repairable else found.unreliability
        assert values[0] == near(expected, rel=1e-6, floor=1e-14), state


def ring(condition, kind="Fixed"):
    return f"""package P public
    device D features i: in feature; o: out feature; annex EMV2 {{** use types ErrorLibrary;
      error propagations i: in propagation {{ServiceError}}; o: out propagation {{ServiceError}};
      flows f: error source o {{ItemOmission}}; p: error path i -> o; end propagations;
      properties {valued("f", 0.1, kind)} **}}; end D;
    system S end S;
    system implementation S.open subcomponents x: device D; y: device D;
      annex EMV2 {{** use types ErrorLibrary; use behavior ErrorLibrary::FailStop;
      component error behavior transitions
      Operational -[{condition}]-> FailStop; end component; **}}; end S.open;
    system implementation S.ring extends S.open
      connections c1: feature x.o -> y.i; c2: feature y.o -> x.i; end S.ring; end P;"""


def test_a_cycle_of_propagations_does_not_cause_itself(written):
    model = ff.load(written(ring("x.o and y.o"), "ring.aadl"), root="S.ring")
    assert ff.analyze(model).unreliability[0] == near(0.19)


def test_or_is_exclusive_and_says_so(written):
    with pytest.warns(ff.FaultflowWarning, match=r"ring\.aadl:10: 'or' is exclusive"):
        model = ff.load(written(ring("x.o or y.o"), "ring.aadl"), root="S.open")
    assert ff.analyze(model).unreliability[0] == near(0.18)


def test_over_time_the_first_operand_of_an_or_takes_the_transition(written):
    path = written(ring("x.o or y.o", "Poisson"), "ring.aadl")
    timed = ff.analyze(ff.load(path, root="S.open"), [5])
    assert timed.unreliability[0] == near(1 - math.exp(-1))
    static = ff.analyze(ff.load(path, root="S.open", dialect="osate"))
    assert static.unreliability[0] == near(0.18)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("x: device D;", "x: device D[2];", "ring.aadl:7: an array"),
        ("x: device D;", "x: device Gone;", "ring.aadl:7: 'p::gone' is not declared"),
        ("Fixed", "Normal", "ring.aadl:5: the distribution 'normal'"),
        ("{ItemOmission}", "{ItemOmission * EarlyDelivery}", "ring.aadl:4: a product"),
        ("x.o and", "x.oo and", "ring.aadl:10: x has no state 'oo'"),
        ("x: device D;", "x: device D", "ring.aadl:7: expected ';'"),
    ],
)
def test_what_is_wrong_or_unsupported_has_its_line(written, old, new, message):
    with pytest.raises(ff.InputError, match=message):
        ff.load(written(ring("x.o and y.o").replace(old, new), "ring.aadl"), root="S.open")
