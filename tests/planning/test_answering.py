"""One function answers every question, for any number of targets, in columns of estimates."""

import math

import numpy as np
import pytest

import faultflow as ff
from faultflow.errors import held_warnings
from faultflow.planning import registry
from faultflow.planning.answering import answer, second_opinion
from faultflow.planning.contract import Module, Request
from faultflow.planning.observing import Paths, Term
from faultflow.planning.solution import COST, DOWNTIME, FAILURES, FREQUENCY
from faultflow.questions import AtTimes, FirstFailure, LongRun, MeanTime, Options
from faultflow.results.estimate import ErrorKind, Estimate
from tests.support.comparing import near
from tests.support.texts import model_from

TIMES = np.array([0.5, 2.0])
PUMPS = """
faults: {a: {rate: 1, mttr: 0.25, cost: 3}, b: {rate: 2}, c: {rate: 0.5, dormancy: 0}}
gates: {supply: "spare(b, c)", both: a and supply}
"""
DOWN = (1 - np.exp(-5 * TIMES)) / 5
"""The unavailability of `a`."""
SUPPLY = 1 - (2 * np.exp(-0.5 * TIMES) - 0.5 * np.exp(-2 * TIMES)) / 1.5


@pytest.mark.parametrize("engine", ["auto", "direct", "imc", "stpn", "simulate"])
@pytest.mark.parametrize(
    ("question", "figure", "expected"),
    [
        (FirstFailure(TIMES), "unreliability", 1 - np.exp(-TIMES)),
        (AtTimes(TIMES), "unavailability", DOWN),
        (MeanTime(), "mean time to failure", [1]),
        (LongRun(), "long-run unavailability", [0.2]),
    ],
)
def test_every_engine_answers_every_question_in_one_form(engine, question, figure, expected):
    model = model_from("faults: {a: {rate: 1, mttr: 0.25}}")
    is_simulated = engine == "simulate"
    with held_warnings():
        (found,) = answer(model, ["a"], question, Options(engine, 0.02 * is_simulated or None, 1))
    assert list(found.columns) == [figure]
    assert found.engine == engine or engine == "auto"
    kind = ErrorKind.CONFIDENCE_INTERVAL if is_simulated else ErrorKind.COMPUTED
    assert found.leading.kind is kind
    lower, upper = found.leading.range
    assert np.all((lower <= expected) & (expected <= upper))
    assert found.leading.value == near(expected, rel=0.05 if is_simulated else 1e-6)


def test_totals_are_further_columns():
    found = answer(model_from(PUMPS), ["a"], AtTimes(TIMES, with_totals=True), Options())[0]
    downtime = TIMES / 5 - DOWN / 5
    assert found[DOWNTIME].value == near(downtime)
    assert found[FREQUENCY].value == near(1 - DOWN)
    assert found[FAILURES].value == near(TIMES - downtime)
    assert found[COST].value == near(3 * (TIMES - downtime))


def test_targets_of_one_shape_are_solved_once():
    model = model_from("""
    faults: {a: {rate: 1}, b: {rate: 2}, c: {rate: 1}, d: {rate: 2}}
    gates: {left: "priority_and(a, b)", right: "priority_and(c, d)"}
    """)
    left, right = answer(model, ["left", "right"], FirstFailure(TIMES), Options())
    in_order = 1 - np.exp(-2 * TIMES) - 2 / 3 * (1 - np.exp(-3 * TIMES))
    assert left.leading.value == near(in_order)
    assert right.leading.value == near(in_order)
    assert right.modules[0].detail == "the same as 'left'"


def test_boolean_paths_share_one_diagram_at_all_times():
    targets = [Paths(((("a", True), ("b", False)),)), Paths(((("a", True),), (("b", True),)))]
    found = answer(
        model_from(PUMPS.replace("spare(b, c)", "b and c")), targets, AtTimes(TIMES), Options()
    )
    assert found.diagram
    assert found[0].leading.value == near(DOWN * np.exp(-2 * TIMES))
    assert found[1].leading.value == near(1 - (1 - DOWN) * np.exp(-2 * TIMES))


def test_paths_over_dynamic_logic_are_sums_of_terms():
    path = Paths(((("a", True), ("supply", False)),))
    assert list(path.terms()) == [(1, Term(("a",))), (-1, Term(("a",), ("supply",)))]
    model = model_from(PUMPS)
    found = answer(model, [path], AtTimes(TIMES), Options())
    assert found.diagram is None
    assert found[0].leading.value == near(DOWN * (1 - SUPPLY))
    opinion = second_opinion(model, path, AtTimes(TIMES), Options(), found[0].engines)
    assert opinion.engines.isdisjoint(found[0].engines)
    assert opinion.range.upper == near(DOWN * (1 - SUPPLY))


def test_the_simulator_has_the_contract_of_every_engine():
    request = Request(FirstFailure(TIMES), Options(seed=1))
    found = registry.SIMULATE.solve(Module.of(model_from(PUMPS), "supply"), request)
    assert found.leading.value == near(SUPPLY, rel=0.03)


def test_auto_simulates_only_where_it_may():
    model = model_from("""
    faults: {a: {law: "weibull(2, 1)", mttr: 1}, b: {law: "weibull(3, 1)", mttr: 1}}
    gates: {top: a and b}
    repair_units: {crew: {faults: [a, b]}}
    """)
    with pytest.raises(ff.UnsupportedError, match="no exact engine"):
        answer(model, ["top"], AtTimes(TIMES[1:]), Options(may_simulate=False))[0]
    with pytest.warns(ff.FaultflowWarning, match="The answer is simulated"):
        (found,) = answer(model, ["top"], AtTimes(TIMES[1:]), Options(rtol=0.05, seed=1))
    assert "no exact engine" in found.modules[0].detail


def test_a_top_still_returns_after_the_planner_has_regrouped_its_inputs():
    """Only `a` is repaired, and the top holds while it does, once `b` and `c` have failed."""
    model = model_from("""
    faults: {a: {rate: 1, mttr: 0.25}, b: {probability: 0.5}, c: {rate: 2}}
    gates: {either: a or b, top: either and a and c}
    """)
    found = ff.availability(model, [30, 40], failure="top")
    assert np.diff(found.failures) == near([10 * 0.8])


@pytest.mark.parametrize("engine", ["direct", "stpn"])
@pytest.mark.parametrize("repair", ["", ", mttr: 1e9"])
def test_a_negated_top_does_not_fail_within_an_instant(engine, repair):
    """With probability 1/2, `b` follows `a` at once, and the top has to wait for `c`."""
    model = model_from(f"""
    faults: {{a: {{rate: 1}}, b: {{rate: 0}}, c: {{rate: 0.1{repair}}}}}
    gates: {{top: (a and not b) or c}}
    dependencies: {{d: {{trigger: a, dependents: [b], probability: 0.5}}}}
    """)
    with held_warnings():
        found = ff.mttf(model, failure="top", engine=engine)
    assert found.mttf == near(1 / 1.1 + 1 / 1.1 * 0.5 * 10)


def test_the_mean_time_of_a_negated_top_ends_when_it_first_holds():
    model = model_from("""
    faults: {a: {law: "uniform(1, 2)"}, b: {law: "uniform(0, 3)"}, c: {law: "uniform(4, 5)"}}
    gates: {top: (a and not b) or (b and not a) or c}
    """)
    assert ff.mttf(model, engine="stpn").mttf == near(5 / 6 + 5 / 18)


def test_a_sum_of_estimates_has_the_weakest_kind_of_error():
    computed = Estimate(np.array([3.0]), np.array([0.5]))
    guessed = Estimate(np.array([1.0]), np.array([0.25]), ErrorKind.HEURISTIC)
    difference = computed + guessed * -2
    assert (*difference.single(), difference.kind) == (1, 1, ErrorKind.HEURISTIC)


def test_the_output_says_what_each_error_is(monkeypatch):
    tested = model_from("faults: {a: {rate: 0.1, cost: 2, test: {every: 1}}}")
    fields = ff.availability(tested, [3]).to_dict()
    assert (fields["error_kind"], fields["cost_error_kind"]) == ("computed", "heuristic")
    assert fields["cost"] == near([2 * 3 * -math.expm1(-0.1)])
    simulated = ff.analyze(tested, [3], engine="simulate", seed=1)
    assert "The error is the half-width of a 95% confidence interval" in simulated.to_text()

    monkeypatch.setattr(registry, "attempts_of_auto", lambda: [registry.Attempt(registry.BOUNDS)])
    with pytest.warns(ff.FaultflowWarning, match="guaranteed bounds"):
        bounded = ff.analyze(ff.example("cardiac-assist"), [0.01], rtol=0.1)
    assert bounded.to_dict()["error_kind"] == "bounds"
