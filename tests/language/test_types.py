"""Types, parts, parameters and connections against closed forms."""

import json
import math
from pathlib import Path

import jsonschema
import pytest
from ruamel.yaml import YAML

import faultflow as ff
from faultflow.importers.detection import from_text
from faultflow.language.schema import json_schema
from tests.support.comparing import near

PLANT = """
name: Plant
parameters: {life: 2 y, trains: 2}
types:
  Pump:
    parameters: {wear: 2}
    inputs: [power]
    faults:
      seal: {law: "weibull(wear, life)"}
      motor: {rate: 5000 FIT}
    failures:
      stops: seal or motor or power
  BigPump:
    extends: Pump
    faults: {motor: {probability: 2 %}}
  Train:
    inputs: [power]
    parts: {pump: {type: Pump, count: 2, parameters: {wear: 3}}}
    connections: [{from: power, to: "pump[*].power"}]
    failures:
      dry: all(pump[*].stops)
parts:
  train: {type: Train, count: trains}
  reserve: BigPump
faults:
  grid: {rate: 0.1 /y}
connections:
  - {from: grid, to: ["train[*].power", reserve.power], probability: 0.9}
failures:
  no_flow: all(train[*].dry) and reserve.stops
"""


def no_flow(trains=2, life=2.0, wear=3):
    """After one year, by conditioning on the grid."""
    pump = 1 - math.exp(-((1 / life) ** wear) - 5e-6 * 8760)
    reserve = 1 - 0.98 * math.exp(-((1 / life) ** 2))
    dark = 1 - math.exp(-0.1)
    supplied = pump ** (2 * trains) * reserve
    return (1 - dark) * supplied + dark * (0.9 + 0.1 * pump**2) ** trains * (0.9 + 0.1 * reserve)


def at_one_year(model, **options):
    return ff.analyze(model, "1y", **options).unreliability[0]


def test_nested_parts_with_inheritance_and_a_draw_for_each_target():
    model = from_text(PLANT)
    assert at_one_year(model) == near(no_flow(), rel=1e-9)
    assert {part.name: part.type for part in model.components}["train[2].pump[1]"] == "Pump"


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ("life=6mo", no_flow(life=0.5)),
        ("trains=3", no_flow(trains=3)),
        ("train[*].pump[*].wear=1.5", no_flow(wear=1.5)),
        ("Train.pump.wear=1.5", no_flow(wear=1.5)),
    ],
)
def test_settings(setting, expected, command, written):
    run = command("analyze", written(PLANT), "--time", "1y", "--set", setting, "--format", "json")
    assert run.json()["times"] == [8760]
    assert run.json()["unreliability"] == near([expected], rel=1e-9)


def test_a_setting_reaches_one_part():
    model = from_text(PLANT).with_parameters({"train[2].pump[1].wear": 1})
    seals = [at_one_year(model, failure=f"train[{at}].pump[1].seal") for at in (1, 2)]
    assert seals == near([1 - math.exp(-1 / 8), 1 - math.exp(-1 / 2)])


def test_a_setting_that_could_have_no_effect_or_has_the_wrong_unit_is_refused():
    model = from_text(PLANT)
    with pytest.raises(ff.InputError, match="'trains' decides the shape"):
        ff.sweep(model, {"trains": [2, 3]}, [1])
    with pytest.raises(ff.InputError, match="a time is needed, and this is a rate"):
        model.with_parameters({"life": "2 /y"})


def test_an_uncertain_default_is_drawn_once_for_all_parts():
    unit = ff.ComponentType("Unit").parameter("p", 0.5, uncertainty="uniform(0, 1)")
    pair = ff.ComponentType("Pair").part("unit", unit.fault("stuck", probability="p"), count=2)
    model = pair.failure("both", "all(unit[*].stuck)").build()
    assert [part.name for part in model.parameters if part.uncertainty] == ["Unit.p"]
    assert ff.uncertainty(model, samples=400, seed=1)[95][0] == near(0.95**2, rel=0, floor=0.05)


def test_stars_on_both_sides_pair_the_members():
    source = ff.ComponentType("Source").fault("off", probability=0.1)
    sink = ff.ComponentType("Sink", inputs=["supply"]).failure("dark", "supply")
    system = ff.ComponentType("System").part("a", source, count=3).part("b", sink, count=3)
    model = system.connect("a[*].off", "b[*].supply").failure("top", "all(b[*].dark)").build()
    assert ff.analyze(model).unreliability == near([1e-3])


def test_two_connections_between_one_pair_draw_apart():
    system = ff.ComponentType("S", inputs=["i"]).fault("f", probability=1).failure("top", "i")
    model = system.connect("f", "i", 0.5).connect("f", "i", 0.5).build()
    assert ff.analyze(model).unreliability == near([0.75])


def test_error_modes_with_delays_in_units():
    text = """
time_unit: min
faults: {a: {probability: 0.5}, b: {probability: 0.2}}
failures:
  late:
    - {when: a, delay: dirac(1 h)}
    - b
    """
    found = ff.analyze(from_text(text), [59, "1 h"])
    assert found.unreliability == near([0.2, 0.6])


def test_importance_by_type():
    valve = ff.ComponentType("Valve").fault("stuck", probability=0.1)
    pump = ff.ComponentType("Pump").fault("worn", probability=0.3)
    line = ff.ComponentType("Line").part("valve", valve, count=2).part("pump", pump)
    model = line.failure("top", "all(valve[*].stuck) or pump.worn").build()
    found = ff.importance(model, by="type")["birnbaum"]
    assert {name: row[0] for name, row in found.items()} == near({"Valve": 0.7, "Pump": 0.99})


def test_identical_parts_are_solved_once(monkeypatch):
    from faultflow.planning.engines.direct import Direct

    solved = []
    solve = Direct.solve
    monkeypatch.setattr(Direct, "solve", lambda *given: solved.append(1) or solve(*given))
    pair = ff.ComponentType("Pair", parameters={"r": 1}).fault("a", rate="r")
    pair.fault("b", rate="r", dormancy=0).failure("lost", "spare(a, b)")
    model = ff.ComponentType("S").part("p", pair, count=12).failure("top", "any(p[*].lost)").build()
    assert ff.analyze(model, [1]).reliability == near([(2 / math.e) ** 12])
    assert len(solved) == 1


def test_the_flat_builder_takes_the_same_words():
    plant = ff.ModelBuilder("Plant", time_unit="d")
    plant.parameter("fix", "12 h")
    unit = plant.fault("A", mtbf="2 wk", mttr="fix") | plant.fault("B", probability=0.01)
    found = ff.steady_availability(plant.build(plant.gate("Top", unit)))
    assert found.availability == near(0.99 * 14 / 14.5)
    with pytest.raises(ff.InputError, match="rate: a rate is needed, and this is a time"):
        plant.fault("C", rate="fix")


def test_a_parameter_named_like_a_unit_is_the_parameter():
    model = from_text("parameters: {d: 4}\nfaults: {a: {law: exp(1/d)}}")
    assert ff.mttf(model).mttf == near(4)


def test_check_warns_of_idle_faults_and_open_inputs(command, written):
    text = "inputs: [power]\nfaults: {a: {rate: 1}, idle: {rate: 1}}\nfailures: {f: a or power}"
    run = command("check", written(text))
    assert run.code == 0
    assert "reach no top, and so change no answer: 'idle'" in run.err
    assert "without a connection never holds: 'power'" in run.err


def test_the_published_schema_is_current_and_takes_a_model():
    published = json.loads((Path(__file__).parents[2] / "docs/language.schema.json").read_text())
    assert published == json_schema()
    data = YAML(typ="safe").load(PLANT)
    jsonschema.validate(data, published)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({**data, "faults": {"a": {"rte": 1}}}, published)
