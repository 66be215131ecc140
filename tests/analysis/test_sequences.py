import itertools
import json
import math
import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import faultflow as ff
from tests.support.comparing import near

pytestmark = pytest.mark.filterwarnings("ignore::faultflow.FaultflowWarning")


def random_plant(seed):
    """A full event tree over random gates that share faults, some of which are flags."""
    chance = random.Random(seed)
    faults = {f"f{at}": chance.choice([0, 1, 0.1, 0.3, 0.5, 1e-4, 0.2]) for at in range(7)}
    gates = {}
    for at in range(6):
        kind = chance.choice(["and", "or", "or", "atleast", "not", "xor"])
        inputs = chance.sample([*faults, *gates], 1 if kind == "not" else chance.randint(2, 3))
        gates[f"g{at}"] = {"kind": kind, "inputs": inputs, "k": 2 if kind == "atleast" else None}
    asked = chance.sample([*gates, "f0"], 3)
    paths = [
        {
            "sequence": f"s{at % 6}",
            "end_state": "damage" if at % 2 else "safe",
            "branches": [
                {
                    "functional_event": f"ask_{name}",
                    "state": str(holds),
                    "event": name,
                    "holds": holds,
                }
                for name, holds in zip(asked, states)
            ],
        }
        for at, states in enumerate(itertools.product([False, True], repeat=3))
    ]
    return ff.Model(
        name="Plant",
        faults=[{"name": name, "law": "dirac(0)", "probability": p} for name, p in faults.items()],
        gates=[{"name": name, **fields} for name, fields in gates.items()],
        initiating_events=[{"name": "start", "tree": "Tree", "frequency": 0.5}],
        event_trees=[{"name": "Tree", "paths": paths}],
    )


def path_under(model, failed):
    down = {fault.name: fault.name in failed for fault in model.faults}
    for gate in model.gates:
        count = sum(down[name] for name in gate.inputs)
        needed = {"and": len(gate.inputs), "or": 1, "atleast": 2}.get(gate.kind)
        down[gate.name] = count >= needed if needed else count % 2 == (gate.kind == "xor")
    paths = model.event_trees[0].paths
    return next(p for p in paths if all(down[b.event] == b.holds for b in p.branches))


def enumerated(model, **forced):
    values = {f"s{at}": 0.0 for at in range(6)}
    chances = {fault.name: fault.probability for fault in model.faults} | forced
    for states in itertools.product([False, True], repeat=len(chances)):
        weight = math.prod(p if down else 1 - p for p, down in zip(chances.values(), states))
        values[path_under(model, set(itertools.compress(chances, states))).sequence] += weight / 2
    return values


@settings(max_examples=30)
@given(st.integers(0, 10**9))
def test_values_and_importance_equal_an_enumeration(seed):
    model = random_plant(seed)
    found = ff.sequences(model, of="s1", importance=True, verify=True)
    assert found.sequences["start"] == near(enumerated(model), rel=1e-10)
    assert found.verified.agrees or (found.verified.agrees is None and not found.chosen_value)
    for name, slope in found.importance["birnbaum"].items():
        change = enumerated(model, **{name: 1})["s1"] - enumerated(model, **{name: 0})["s1"]
        assert slope == near(change, rel=0, floor=1e-12)


@settings(max_examples=20)
@given(st.integers(0, 10**9))
def test_cut_sets_and_approximations_equal_an_enumeration(seed):
    model = random_plant(seed)
    free = {f.name: f.probability for f in model.faults if 0 < f.probability < 1}
    sure = {f.name for f in model.faults if f.probability == 1}
    subsets = [set(s) for size in range(len(free) + 1) for s in itertools.combinations(free, size)]
    sets = [s for s in subsets if path_under(model, s | sure).sequence == "s3"]
    chances = [math.prod(map(free.get, s)) for s in sets if not any(other < s for other in sets)]
    found = ff.sequences(model, of="s3", cut_sets=200, approximations=True)
    row = next(row for row in found.rows if row.sequence == "s3")
    assert [2 * one.value for one in found.cut_sets] == near(sorted(chances, reverse=True))
    assert 2 * row.rare_event == near(sum(chances))
    assert 2 * row.upper_bound == near(1 - math.prod(1 - p for p in chances))


@settings(max_examples=12)
@given(st.integers(0, 10**9), st.sampled_from([".json", ".yaml", ".xml", ".db"]))
def test_event_trees_survive_files_and_the_store(tmp_path_factory, seed, suffix):
    model = random_plant(seed)
    path = tmp_path_factory.mktemp("trees") / f"plant{suffix}"
    if suffix == ".db":
        with ff.Database(path) as store:
            store.save(model)
            back = store.load("Plant")
    else:
        ff.save(model, path)
        back = ff.load(path)
    assert back.event_trees == model.event_trees
    assert ff.sequences(back).end_states == near(ff.sequences(model).end_states)


def two_functions(plant, first, second):
    ends = {
        "safe": {"path": {"one": "success"}, "end_state": "ok"},
        "saved": {"path": {"one": "failure", "two": "success"}, "end_state": "ok"},
        "lost": {"path": {"one": "failure", "two": "failure"}, "end_state": "damage"},
    }
    return plant.event_tree("T", {"one": first, "two": second}, ends).initiating_event("I", "T")


def test_a_spare_beneath_a_functional_event():
    plant = ff.ComponentType("Plant").fault("main", rate=1).fault("spare", rate=1, dormancy=0)
    model = two_functions(plant, "main", "spare(main, spare)").build()
    found = ff.sequences(model, 2).sequences["I"]
    assert [found["safe"], found["saved"]] == near([math.exp(-2), 2 * math.exp(-2)])
    with pytest.raises(ff.UnsupportedError, match="dynamic"):
        ff.sequences(model, 2, importance=True)


def test_a_tested_fault_and_an_uncertain_probability():
    plant = ff.ComponentType("Plant").fault("valve", rate=0.1, test={"every": 2})
    plant.parameter("p", 0.2, uncertainty="uniform(0.1, 0.3)")
    model = two_functions(plant, "valve", {"probability": "p"}).build()
    found = ff.sequences(model, 3, of="damage", samples=100, seed=1)
    hidden = 1 - math.exp(-0.1)
    assert found.end_states["damage"] == near(0.2 * hidden)
    assert found.uncertainty["95%"] == near(0.29 * hidden, rel=0.02)


def test_links_and_paths_that_do_not_add_up(tmp_path):
    plant = ff.ComponentType("Plant").initiating_event("I", "A", 2)
    plant.event_tree(
        "A", {"a": {"probability": 0.1}}, {"on": {"path": {"a": "failure"}, "link": "B"}}
    )
    plant.event_tree("B", {"b": {"probability": 0.5}}, {"end": {"path": {"b": "failure"}}})
    with pytest.warns(ff.FaultflowWarning, match="add up to 0.05"):
        assert ff.sequences(plant.build()).sequences == {"I": {"end": near(0.1)}}
    ff.save(plant.build(), tmp_path / "plant.xml")
    assert ff.sequences(ff.load(tmp_path / "plant.xml")).total == near(0.1)
    assert "to B" in ff.draw(plant.build()).to_svg()


INSTRUCTED = """<opsa-mef><define-initiating-event name="I" event-tree="T"/>
<define-event-tree name="T"><define-functional-event name="F"/><define-sequence name="S"/>
<initial-state><collect-formula><gate name="G"/></collect-formula>
<set-house-event name="H"><constant value="true"/></set-house-event>
<fork functional-event="F"><path state="on"><collect-formula><gate name="G"/></collect-formula>
<if><gt><parameter name="p"/><float value="1"/></gt><collect-expression><float value="0.5"/>
</collect-expression></if><sequence name="S"/></path></fork></initial-state></define-event-tree>
<define-fault-tree name="FT"><define-gate name="G"><or><gate name="On"/><gate name="Off"/></or></define-gate>
<define-gate name="On"><and><house-event name="H"/><basic-event name="A"/></and></define-gate>
<define-gate name="Off"><and><not><house-event name="H"/></not><basic-event name="B"/></and></define-gate>
<define-house-event name="H"/><define-parameter name="p"><float value="0"/></define-parameter>
<define-basic-event name="A"><float value="0.1"/></define-basic-event>
<define-basic-event name="B"><float value="0.2"/></define-basic-event></define-fault-tree></opsa-mef>"""


def test_a_house_event_holds_for_later_formulas_and_a_condition_follows_its_parameter(written):
    model = ff.load(written(INSTRUCTED, "tree.xml"))
    assert ff.sequences(model).total == near(0.02)
    assert ff.sequences(model.with_parameters({"p": 2})).total == near(0.01)


def saphsolve(sequence, logic):
    gates = [
        {"gateid": 1, "gatetype": "and", "numinputs": 2, "eventinput": [2], "compeventinput": [3]}
    ]
    events = [("1", "IE", 0.5), ("2", "A", 0.1), ("3", "B", 0.2)]
    return json.dumps(
        {
            "saphiresolveinput": {
                "header": {"eventtree": {"name": "T", "initevent": 1}},
                "sysgatelist": [{"id": 1, "name": "One"}, {"id": 2, "name": "Two"}],
                "faulttreelist": [
                    {"ftheader": {"ftid": 1, "gtid": 1, "evid": 9}, "gatelist": gates},
                    {"ftheader": {"ftid": 2, "gtid": 1, "evid": 2}},
                ],
                "sequencelist": [{"seqid": sequence, "logiclist": logic}],
                "eventlist": [
                    {"id": key, "name": name, "value": value} for key, name, value in events
                ],
            }
        }
    )


def test_a_folder_of_saphsolve_files_is_one_plant(tmp_path):
    (tmp_path / "a.JSInp").write_text(saphsolve(1, [2**18 + 1]))
    (tmp_path / "b.JSInp").write_text(saphsolve(2, [2**31 + 2**18 + 1, 2**18 + 2]))
    found = ff.sequences(tmp_path, importance=True)
    assert found.sequences["IE"] == near({"1": 0.04, "2": 0.01})
    assert found.importance["birnbaum"] == near({"A": 0.5, "B": 0})
    (tmp_path / "c.JSInp").write_text(saphsolve(2, [2**18 + 1]))
    with pytest.raises(ff.InputError, match="'2' of 'IE' is in 2 files"):
        ff.sequences(tmp_path)


@pytest.mark.parametrize("options", [["--mttf"], ["--engine", "simulate"]])
def test_what_makes_no_sense_is_refused_by_name(command, written, options):
    run = command("sequences", written(INSTRUCTED, "tree.xml"), *options)
    assert run.code == 2
    assert " ".join(options) in run.err
