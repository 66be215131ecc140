"""What has several readings is refused, and what is uncertain or left over is said."""

import math

import pytest

import faultflow as ff
from tests.support.comparing import near
from tests.support.texts import model_from


@pytest.mark.parametrize("engine", ["auto", "direct", "simulate"])
@pytest.mark.parametrize("renewal", ["mttr: 8", "test: {every: 5}", "replace: {every: 5}"])
def test_a_probability_beside_a_rate_and_a_repair_is_refused(renewal, engine):
    model = model_from(f"faults: {{pump: {{rate: 0.1, probability: 0.5, {renewal}}}}}")
    with pytest.raises(ff.UnsupportedError, match="'pump' has a probability beside"):
        ff.steady_availability(model, engine=engine)
    assert ff.analyze(model, [10], repair=False).unreliability == near([(1 - 1 / math.e) / 2])


def test_it_is_taken_where_the_repair_comes_too_late_to_matter():
    model = model_from("faults: {pump: {rate: 0.1, probability: 0.5, mttr: 8}}")
    assert ff.analyze(model, [10]).unreliability == near([(1 - 1 / math.e) / 2])


def test_a_class_as_a_block_is_refused_and_a_gate_over_it_is_taken():
    text = """
        faults: {pump: {probability: 0.1, count: 2}}
        gates: {both: all(pump), cut: {paths: [in -> %s -> out]}}
        top: cut
    """
    with pytest.raises(ff.UnsupportedError, match=r"all\(pump\) or any\(pump\)"):
        ff.analyze(model_from(text % "pump"))
    assert ff.analyze(model_from(text % "both")).unreliability == near([0.01])


def test_importance_by_type_ranks_the_faults_without_one():
    model = model_from("""
        types: {Pump: {faults: {seal: {probability: 0.01}}}}
        parts: {pump: Pump}
        faults: {grid: {probability: 0.2}}
        failures: {stop: pump.seal or grid}
    """)
    found = ff.importance(model, measures=["criticality"], by="type")["criticality"]
    top = 1 - 0.99 * 0.8
    assert {name: row[0] for name, row in found.items()} == near(
        {"Pump": 1 - 0.2 / top, "grid": 1 - 0.01 / top}
    )


def test_a_drawing_says_that_a_probability_is_a_worst_case():
    model = model_from("""
        faults: {a: {rate: 1}, b: {rate: 1}, power: {rate: 1}}
        dependencies: {supply: {trigger: power, dependents: [a, b]}}
        failures: {top: "priority_and(a, b)"}
    """)
    with pytest.warns(ff.FaultflowWarning, match="drawn at 'top'.*worst case"):
        ff.draw(model, time=1)
