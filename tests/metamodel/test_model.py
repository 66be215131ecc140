import math

import pytest

import faultflow as ff
from faultflow.metamodel import ConcreteComponent, ConcreteSystem, ErrorMode, Failure, Fault, Gate
from tests.support.comparing import near


def test_all_problems_are_reported_at_once():
    with pytest.raises(ff.InputError) as refusal:
        ff.Model(
            name="m",
            faults=[
                Fault(name="Seal", law="exp(-1)", component="Pump"),
                Fault(name="Weld", law="exp(1)", probability=2),
            ],
            gates=[
                Gate(name="G", kind="atleast", k=3, inputs=["Seel", "Loss"]),
                Gate(name="Weld", kind="or", inputs=[]),
            ],
            failures=[Failure(name="Loss"), Failure(name="Idle")],
            error_modes=[ErrorMode(name="E", failure="Loss", activation="G")],
        )
    for words in (
        "exp(-1)",
        "'Pump'",
        "found 2",
        "did you mean 'Seal'",
        "found 3",
        "already",
        "no inputs",
        "Idle",
        "cycle",
    ):
        assert words in str(refusal.value)


def test_problems_of_type_are_reported_at_once_and_by_name():
    with pytest.raises(ff.InputError) as refusal:
        ff.Model(
            name="m",
            faults=[
                {"name": "A", "lwa": "exp(1)"},
                {"name": "B", "law": "exp(1)", "probability": True},
            ],
        )
    assert "faults 'A': unknown key 'lwa'; did you mean 'law'?" in refusal.value.problems
    assert "faults 'B': probability" in str(refusal.value)


def test_one_failure_reaches_several_components_with_draws_of_their_own():
    plant = ff.ModelBuilder("Plant")
    fire = plant.component("Cabinet").failure("Fire", plant.fault("Short", "exp(1)"))
    left = plant.component("Left").failure("LeftDown", fire.propagated(0.5))
    right = plant.component("Right").failure("RightDown", fire.propagated(0.25, as_fault="Smoke"))
    model = plant.build(left, right)
    assert {(port.failure, port.fault) for port in model.propagations} == {
        ("Fire", "Fire@Left"),
        ("Fire", "Smoke"),
    }
    assert ff.analyze(model, [1], failure="RightDown").unreliability == near(
        [0.25 * (1 - 1 / math.e)]
    )
    with pytest.raises(ff.InputError, match="several tops, 'LeftDown', 'RightDown'"):
        ff.analyze(model, [1])


def test_python_keywords_in_a_condition_are_refused():
    plant = ff.ModelBuilder("Plant")
    with pytest.raises(ff.InputError, match="combine conditions with & and"):
        plant.fault("A", "exp(1)") or plant.fault("B", "exp(1)")


def test_edits_leave_the_original_alone():
    model = ff.example("gas-detection")
    edited = model.with_laws({"F1": "exp(1)", "GDA_Failure": "dirac(3)"}).without("F2")
    assert (edited.events["F1"].law, model.events["F1"].law) == ("exp(1)", "exp(4e-5)")
    assert [mode.delay for mode in edited.error_modes if mode.failure == "GDA_Failure"] == [
        "dirac(3)"
    ]
    assert ff.cut_sets(edited).count == 12
    assert model == ff.example("gas-detection")
    with pytest.raises(ff.InputError, match="rate must be positive"):
        model.with_laws({"F1": "exp(0)"})


def test_a_model_can_be_extended():
    more = ff.ModelBuilder(ff.example("gas-detection"))
    more.failure(
        "Blast",
        more["GDS_Failure"] & more.component("Valve").fault("Leak", "dirac(0)", probability=0.1),
    )
    assert ff.analyze(more.build(), [8000]).unreliability == near([0.029271047])


def test_concrete_systems():
    model = ff.example("pressure-tank").with_system("PTS_002", {"Tank": "T-77"})
    assert ConcreteComponent(serial="T-77", component="Tank") in model.systems[1].components
    stray = ConcreteSystem(
        serial="PTS_003", components=[ConcreteComponent(serial="T-77", component="Tnak")]
    )
    with pytest.raises(ff.InputError, match=r"(?s)did you mean 'Tank'.*serial number 'T-77'"):
        model.with_parts(stray)


def test_two_components_keep_their_namesakes_apart():
    plant = ff.ModelBuilder("Plant")
    stops = []
    for name in ("Train1", "Train2"):
        pump = plant.component(name).component("Pump")
        stops.append(pump.failure("Stops", pump.fault(f"{name}Seal", "dirac(0)", probability=0.01)))
    model = plant.build(plant.gate("Top", stops[0] & stops[1]))
    assert [failure.name for failure in model.failures] == ["Stops", "Train2.Pump.Stops"]
    assert [failure.component for failure in model.failures] == ["Pump", "Train2.Pump"]
    assert ff.analyze(model, [1]).unreliability[0] == near(1e-4)

    again = ff.ModelBuilder(model)
    assert again.component("Pump").name == "Pump"
    pump = again.component("Train2").component("Pump")
    assert pump.failure("Stops", pump.fault("Motor", "exp(1)")).name == "Train2.Pump.Stops"
    assert len(again.build().components) == 5


def test_two_components_keep_their_external_faults_apart():
    plant = ff.ModelBuilder("Plant")
    heard = []
    for name in "AB":
        lost = plant.failure(
            f"Line{name}", plant.fault(f"Cable{name}", "dirac(0)", probability=0.01)
        )
        heard.append(plant.component(name).gate(f"Dark{name}", lost.propagated(as_fault="Power")))
    assert ff.analyze(plant.build(plant.gate("Top", heard[0] & heard[1])), [1]).unreliability[
        0
    ] == near(1e-4)


def test_a_copy_with_changes_forgets_what_was_derived_from_the_old_model():
    model = ff.Model(
        name="M",
        parameters=[{"name": "rate", "value": 1}],
        faults=[{"name": "A", "law": "exp(rate)"}],
    )
    assert ff.mttf(model).mttf == near(1)
    changed = model.model_copy(update={"parameters": (model.parameters[0].changed(value=4),)})
    assert ff.mttf(changed).mttf == near(0.25)


def test_a_hint_does_not_name_the_key_itself():
    with pytest.raises(ff.InputError, match=r"unknown key 'rate'; the keys here are .*'law'"):
        ff.Model(name="M", faults=[{"name": "A", "law": None, "rate": 1}])


def test_the_logic_as_a_networkx_graph():
    plant = ff.ModelBuilder("Plant")
    leak = plant.failure("Leak", plant.fault("Seal", "exp(1)"), "dirac(2)")
    plant.gate("Spill", leak.propagated(0.8, as_fault="Wet") & plant.fault("Drain", "exp(2)"))
    graph = plant.build().to_networkx()
    edges = [("Seal", "Leak"), ("Leak", "Wet"), ("Wet", "Spill"), ("Drain", "Spill")]
    assert set(graph.edges) == set(edges)
    assert graph.edges["Leak", "Wet"] == {"role": "propagation", "probability": 0.8}
    assert graph.nodes["Drain"]["law"] == "exp(2)"
