import json
from pathlib import Path

import jsonschema
import pytest
from hypothesis import given
from hypothesis import strategies as st

import faultflow as ff
from faultflow.examples import EXAMPLES
from faultflow.exporters import file_text
from faultflow.importers.detection import from_text
from faultflow.metamodel.schema import json_schema
from tests.support import flat_chain
from tests.support.comparing import near
from tests.support.mixed_models import mixed_model
from tests.support.random_models import ANY, models

PUBLISHED_SCHEMA = json.loads((Path(__file__).parents[2] / "docs/model.schema.json").read_text())


@given(models(ANY, repeats=True))
def test_native_files_round_trip(model):
    assert from_text(file_text(model)) == model


@pytest.mark.parametrize("name", EXAMPLES)
def test_examples_round_trip_and_match_the_published_schema(name, tmp_path):
    ff.save(ff.example(name), tmp_path / "model.json")
    assert ff.load(tmp_path / "model.json") == ff.example(name)
    jsonschema.validate(json.loads((tmp_path / "model.json").read_text()), PUBLISHED_SCHEMA)


def test_the_published_schema_is_current():
    assert json_schema() == PUBLISHED_SCHEMA


@given(models(repeats=True))
def test_faultflow_files_keep_the_meaning(model):
    copy = from_text(file_text(model, "faultflow"))
    assert flat_chain.unreliability(copy, [1]) == near(
        flat_chain.unreliability(model, [1]), rel=1e-9
    )


def test_faultflow_files_hold_densities_in_the_narrow_syntax():
    system = ff.ModelBuilder("S")
    system.failure("Top", system.fault("A", "expoly((2 - x) / 2, 0, 2)"))
    assert '"expoly(1 + -0.5 * x,0.0,2.0)"' in file_text(system.build(), "faultflow")


def test_a_file_from_a_later_release_is_refused():
    with pytest.raises(ff.InputError, match="upgrade faultflow"):
        from_text('{"format": "faultflow-model", "version": 99, "name": "m", "novelty": 1}')


def assert_yaml_round_trip(model):
    assert ff.compare(model, from_text(file_text(model, "yaml"))).to_pandas().empty


@pytest.mark.filterwarnings("ignore::faultflow.errors.FaultflowWarning")
@given(st.integers(0, 10**9))
def test_yaml_round_trips(seed):
    assert_yaml_round_trip(mixed_model(seed))


@pytest.mark.parametrize("name", EXAMPLES)
def test_examples_round_trip_as_yaml(name):
    assert_yaml_round_trip(ff.example(name))


@pytest.mark.parametrize(
    "name",
    [
        "no",
        "1e3",
        "null",
        "a or b",
        'say "hi"',
        "a: b",
        "#1",
        "x -> y",
        "é[1].ü",
        "not",
        "<<",
        "it's",
    ],
)
def test_any_name_survives_yaml(name):
    system = ff.ModelBuilder(name, description=f"{name}\n\u2028")
    odd = system.fault(name, "exp(1)", description=name)
    system.failure(
        "F", odd & system.network("N", ['in -- "' + name.replace('"', '""') + '" -- out'])
    )
    system.failure("G", odd)
    assert_yaml_round_trip(
        system.build().with_system("S").with_scenario("T", {name: 2}, system="S")
    )
