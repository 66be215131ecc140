"""Engines say what they implement, and all that is said about them follows from that."""

import re
from dataclasses import fields
from pathlib import Path
from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st

import faultflow as ff
from faultflow import metamodel
from faultflow.logic import kinds, uses
from faultflow.logic.graph import Role
from faultflow.metamodel import features
from faultflow.metamodel.contents import Contents
from faultflow.planning import registry
from tests.support.mixed_models import mixed_model

PARTS = [getattr(metamodel, name) for name in metamodel.__all__]
PARTS = [kind for kind in PARTS if isinstance(kind, type) and issubclass(kind, metamodel.Element)]


@pytest.mark.parametrize("kind", [Contents, *(k for k in PARTS if k is not metamodel.Model)])
def test_every_field_of_the_metamodel_maps_to_a_feature(kind):
    assert features.unlisted_fields(kind) == []


def test_every_part_of_the_logic_graph_maps_to_a_feature():
    assert set(uses.OF_KIND) == set(get_args(kinds.Kind))
    assert set(uses.OF_ROLE) == set(Role)
    assert set(uses.OF_LIFE) == {field.name for field in fields(kinds.Life)}


@pytest.mark.parametrize("engine", ["auto", *registry.NAMED])
def test_a_field_that_no_feature_covers_is_refused_and_not_ignored(engine, monkeypatch):
    rows = [row for row in features._ROWS if row.feature is not features.Feature.RESTORATION]
    monkeypatch.setattr(features, "_ROWS", rows)
    monkeypatch.setattr(features, "_all_rows", features._all_rows.__wrapped__)
    model = ff.Model(name="M", faults=[{"name": "A", "law": "exp(1)", "restoration": 0.5}])
    with pytest.raises(ff.UnsupportedError, match="no feature covers"):
        ff.analyze(model, [1], engine=engine)


@pytest.mark.filterwarnings("ignore::faultflow.errors.FaultflowWarning")
@given(st.integers(0, 10**9), st.sampled_from(["hsmp", "bdd", "imc"]))
def test_every_engine_that_a_refusal_recommends_takes_the_model(seed, engine):
    model = mixed_model(seed, without=["tiny"])
    try:
        assert ff.analyze(model, [1], engine=engine).engine == engine
    except ff.UnsupportedError as refusal:
        advice = re.search(r"; try auto, (.*)", str(refusal))
        if advice:
            for other in advice[1].split(", "):
                assert ff.analyze(model, [1], engine=other, rtol=0.2, seed=1).engine == other


def test_the_tables_in_the_docs_are_those_of_the_registry():
    page = Path(__file__).parents[2] / "docs" / "engines.md"
    assert registry.markdown_tables() in page.read_text()
