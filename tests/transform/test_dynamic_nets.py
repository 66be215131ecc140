import warnings

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import faultflow as ff
from faultflow.examples import EXAMPLES
from faultflow.expressions import written_name
from tests.support.comparing import near
from tests.support.dynamic_models import dynamic_model
from tests.support.mixed_models import mixed_model

pytestmark = pytest.mark.filterwarnings("ignore::faultflow.FaultflowWarning")


def top_of(model):
    return written_name(f"{model.target(None)}_Occurred")


def compare(model, first_failure, **options):
    try:
        net = ff.to_net(model, model.target(None))
        question = ff.analyze if first_failure else ff.availability
        expected = question(model, [0.6, 1.9], engine="direct")
    except (ff.UnsupportedError, ff.LimitError):
        assume(False)
    values = expected.unreliability if first_failure else expected.unavailability
    stop = f"{top_of(model)}>0" if first_failure else None
    found = ff.analyze_net(net, [0.6, 1.9], [top_of(model)], stop=stop, **options)
    assert np.all(np.abs(found[top_of(model)] - values) <= 1e-6 * values + expected.error + 1e-14)


@settings(max_examples=30)
@given(st.integers(0, 10**9), st.booleans(), st.booleans())
def test_the_net_of_a_dynamic_tree_agrees_with_its_markov_chain(seed, has_repair, first_failure):
    repairs = ["exp(2)", "erlang(2,3)"] if has_repair else ()
    compare(dynamic_model(seed, repairs=repairs), first_failure)


@settings(max_examples=30)
@given(st.integers(0, 10**9), st.booleans())
def test_the_net_of_a_mixed_model_agrees_with_its_markov_chain(seed, first_failure):
    # With negation, the top has a probability at each time but no first failure.
    without = ("general", "maintenance", "tiny", *["negation"] * first_failure)
    compare(mixed_model(seed, without=without), first_failure)


@pytest.mark.parametrize("first", [0.5, 0.2])
def test_partial_and_full_tests_with_a_shared_crew(first):
    tests = [{"every": 0.5, "first": first, "coverage": 0.6}, {"every": 1}]
    faults = [
        {"name": name, "law": f"exp({rate})", "repair": "exp(3)", "test": tests}
        for name, rate in (("A", 1), ("B", 0.5))
    ]
    model = ff.Model(
        name="Pair",
        faults=faults,
        gates=[{"name": "Top", "kind": "and", "inputs": ["A", "B"]}],
        repair_units=[{"name": "Crew", "faults": ["A", "B"], "policy": "fcfs"}],
    )
    found = ff.analyze_net(ff.to_net(model), [0.8, 2.3], ["Top_Occurred"])
    expected = ff.availability(model, [0.8, 2.3]).unavailability
    assert found["Top_Occurred"] == near(expected, rel=1e-5)


@pytest.mark.parametrize("suffix", [".json", ".pnml"])
@pytest.mark.parametrize("name", [name for name in EXAMPLES if not ff.example(name).rules])
def test_every_example_without_rules_is_a_net_that_draws_and_reads_back(name, suffix, tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        net = ff.to_net(ff.example(name))
        ff.save(net, tmp_path / f"net{suffix}")
        assert ff.load_net(tmp_path / f"net{suffix}") == net
    if suffix == ".json":
        assert "_Occurred" in ff.draw(net).to_svg()


def test_the_engine_solves_a_dynamic_tree_as_a_net():
    system = ff.ModelBuilder("Pair")
    units = [system.fault("A", "uniform(0,1)"), system.fault("B", "uniform(0,1)", dormancy=0)]
    found = ff.analyze(system.build(system.gate("Top", ff.spare(units))), [0.5], engine="stpn")
    assert found.unreliability[0] == near(0.125)
    assert "direct" not in found.to_json()
