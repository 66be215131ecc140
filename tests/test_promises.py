"""What a release took, and how programs called it, keeps working."""

import inspect

import pytest

import faultflow as ff
from tests.support.comparing import near

FAULT_TREE = """
<define-fault-tree name="F">
  <define-gate name="top"><and><basic-event name="a"/><basic-event name="b"/></and></define-gate>
  <define-basic-event name="a"><exponential><float value="1"/><system-mission-time/></exponential></define-basic-event>
  <define-basic-event name="b"><exponential><float value="2"/><system-mission-time/></exponential></define-basic-event>
</define-fault-tree>"""
AT_1 = 0.6321205588285577 * 0.8646647167633873


def with_event_tree(start="", in_sequence="", tree="T"):
    return f"""<opsa-mef><define-initiating-event name="I" event-tree="{tree}"/>
    <define-event-tree name="T"><define-sequence name="S">{in_sequence}</define-sequence>
    <initial-state>{start}<sequence name="S"/></initial-state></define-event-tree>{FAULT_TREE}</opsa-mef>"""


@pytest.mark.parametrize(
    "text",
    [
        with_event_tree(in_sequence='<event-tree name="Elsewhere"/>'),
        with_event_tree(tree="Elsewhere"),
        with_event_tree('<collect-formula><gate name="Elsewhere"/></collect-formula>'),
        with_event_tree('<rule name="Elsewhere"/>'),
        with_event_tree('<collect-expression><float value="-1"/></collect-expression>'),
    ],
)
def test_fault_trees_load_beside_an_event_tree_that_cannot_be_read(text, written):
    with pytest.warns(ff.FaultflowWarning, match="event trees are left out.*(Elsewhere|negative)"):
        model = ff.load(written(text))
    assert ff.analyze(model, [1]).unreliability == near([AT_1])
    with pytest.raises(ff.InputError, match="no initiating event"):
        ff.sequences(model, 1)


@pytest.mark.parametrize("to", ["galileo", "faultflow", "sysml"])
def test_a_format_without_event_trees_takes_the_fault_trees_and_warns(to, written, tmp_path):
    formula = '<or><not><basic-event name="a"/></not><basic-event name="b"/></or>'
    model = ff.load(written(with_event_tree(f"<collect-formula>{formula}</collect-formula>")))
    path = tmp_path / {"galileo": "out.dft", "faultflow": "out.json", "sysml": "out.sysml"}[to]
    with pytest.warns(ff.FaultflowWarning) as warned:
        ff.save(model, path, to=to)
    assert any("'T' is left out" in str(one.message) for one in warned)
    assert ff.analyze(ff.load(path), [1]).unreliability == near([AT_1])


@pytest.mark.filterwarnings("ignore::faultflow.errors.FaultflowWarning")
@pytest.mark.parametrize("unit", ["y", "d", "h"])
@pytest.mark.parametrize("name", ["out.xml", "out.yaml", "out.json"])
def test_a_frequency_keeps_its_unit_in_a_file(unit, name, tmp_path):
    plant = ff.ComponentType("Plant").fault("valve", rate="1 /y")
    plant.event_tree("T", {"shut": "valve"}, {"spill": {"path": {"shut": "failure"}}})
    model = plant.initiating_event("leak", "T", "2 /y").build(time_unit=unit)
    ff.save(model, tmp_path / name)
    found = ff.sequences(ff.load(tmp_path / name), "1 y")
    per_year = {"y": 1, "d": 365, "h": 8760}[unit]
    assert (found.unit, found.total * per_year) == (unit, near(2 * 0.6321205588285577))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_copy_takes_the_arguments_of_pydantic():
    assert {"include", "exclude", "update", "deep"} < set(
        inspect.signature(ff.Model.copy).parameters
    )
    model = ff.example("pressure-tank").changed(description="A tank")
    assert model.copy(deep=True) == model
    assert model.copy(deep=True).faults[0] is not model.faults[0]
    assert model.copy(update={"name": "Other"}, deep=True).faults[0] is not model.faults[0]
    renamed = model.copy(exclude={"description"}, update={"name": "Other"})
    assert (renamed.name, renamed.description, renamed.faults) == ("Other", "", model.faults)
    assert model.copy(include={"name"}).events == {}
    assert model.faults[0].copy(include={"name"}).name == model.faults[0].name
