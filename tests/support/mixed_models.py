"""Seeded random models that mix every feature, and edits of them that must change no answer.

All times are multiples of the parameter `u`, so that the unit of time can be changed. Fixed
durations are multiples of a quarter, so that a test knows where curves can jump.
"""

import json
import random
import re
import warnings

import faultflow as ff
from faultflow.metamodel import Fault, Gate, Model

MARKOVIAN = ["exp(0.4/u)", "exp(1/u)", "exp(1/u)", "exp(1.7/u)", "erlang(2,2/u)"]
TINY = ["exp(1e-9/u)", "erlang(2,1e-6/u)"]
GENERAL = ["dirac(0.75*u)", "dirac(1.25*u)", "uniform(0.25*u,2*u)", "weibull(2,1.2*u)"]
REPAIRS = ["exp(2/u)", "exp(0.5/u)", "erlang(2,4/u)"]
GENERAL_REPAIRS = ["dirac(0.25*u)", "dirac(0.5*u)", "uniform(0.25*u,0.5*u)"]
DELAYS = ["exp(3/u)", "dirac(0.25*u)", "dirac(0.5*u)", "uniform(0,0.5*u)"]
TESTS = [
    {"every": "0.5*u", "cost": 1},
    {"every": "u", "first": "0.25*u"},
    {"every": "0.75*u", "first": "1.5*u"},
    [{"every": "0.25*u", "coverage": 0.6}, {"every": "u"}],
]
REPLACEMENTS = [
    {"age": "0.75*u", "cost": 2},
    {"age": "0.5*u", "takes": "dirac(0.25*u)"},
    {"every": "0.5*u", "cost": 2},
    {"every": "u", "takes": "exp(4/u)"},
    {"every": "u", "takes": "dirac(0.25*u)", "cost": 1},
]
SHARES = {
    "repair": 0.55,
    "general": 0.4,
    "tiny": 0.25,
    "negation": 0.25,
    "delay": 0.35,
    "spare": 0.5,
    "priority": 0.35,
    "coupling": 0.3,
    "class": 0.25,
    "odd": 0.25,
    "network": 0.2,
    "maintenance": 0.5,
}


def mixed_model(seed, without=(), always=()):
    """The first valid model that the seed leads to. Its top is the OR gate 'Top'."""
    chance = random.Random(seed)
    features = (
        {name for name, share in SHARES.items() if chance.random() < share} | set(always)
    ) - set(without)
    while True:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                model = _Maker(chance, features).model()
        except (ff.InputError, ValueError):
            continue
        if "class" not in always or any(fault.count > 1 for fault in model.faults):
            return model


class _Maker:
    def __init__(self, chance, features):
        self.chance = chance
        self.features = features
        self.system = ff.ModelBuilder("Mixed")
        self.system.parameter("u", 1)
        self.used = []
        self.spares = []
        self.general_left = 2

    def wants(self, feature, share):
        return feature in self.features and self.chance.random() < share

    def law(self, usual, general):
        if self.general_left and self.wants("general", 0.4):
            self.general_left -= 1
            return self.chance.choice(general)
        return self.chance.choice(usual)

    def fault(self, at):
        chance = self.chance
        law = chance.choice(TINY) if self.wants("tiny", 0.4) else self.law(MARKOVIAN, GENERAL)
        fields = {"dormancy": chance.choice([0, 0, 0.5, 1]), "priority": chance.randint(0, 1)}
        if self.wants("repair", 0.55):
            fields["repair"] = self.law(REPAIRS, GENERAL_REPAIRS)
        if self.wants("repair", 1) and self.wants("maintenance", 0.7):
            tasks = {"test": chance.choice(TESTS), "replace": chance.choice(REPLACEMENTS)}
            kinds = chance.choice([["test"], ["test"], ["replace"], ["test", "replace"], []])
            fields |= {kind: tasks[kind] for kind in kinds} or {"repair": "instant"}
            fields["cost"] = chance.choice([0, 5])
        if self.wants("odd", 0.3):
            fields |= chance.choice(
                [{"probability": 0.6}, {"restoration": 0.4}, {"probability": 0}]
            )
        if self.wants("class", 0.3):
            fields["count"] = chance.randint(2, 3)
        return self.system.component(f"C{at % 2}").fault(f"F{at}", law, **fields)

    def gate(self, name, unused):
        chance = self.chance
        kinds = ["and", "or", "vote"]
        kinds += ["spare"] * 4 * ("spare" in self.features) + (
            ["pand", "por"] if "priority" in self.features else []
        )
        kind = chance.choice(kinds)
        inputs = [
            unused.pop(chance.randrange(len(unused)))
            for _ in range(min(len(unused), chance.choice([2, 2, 3])))
        ]
        if kind == "spare" and self.spares and chance.random() < 0.6:
            inputs.append(chance.choice(self.spares))
        elif kind != "spare" and self.used and chance.random() < 0.25:
            inputs.insert(chance.randrange(len(inputs) + 1), chance.choice(self.used))
        self.used += inputs
        if kind == "spare":
            self.spares += inputs[1:]
        elif self.wants("negation", 0.5):
            inputs[-1] = ~inputs[-1]
        needed = {"and": len(inputs), "or": 1, "vote": 2}.get(kind)
        dynamic = {"pand": ff.priority_and, "por": ff.priority_or, "spare": ff.spare}
        if kind == "vote" and "network" in self.features:
            blocks = [self.system.gate(f"{name}_{at}", one).name for at, one in enumerate(inputs)]
            paths = [f"in -> {blocks[0]} -- {blocks[1]} -> out", f"in -> {blocks[-1]} -> out"]
            gate = self.system.network(name, paths)
        else:
            condition = ff.at_least(needed, inputs) if needed else dynamic[kind](inputs)
            gate = self.system.gate(name, condition)
        if not self.wants("delay", 0.5):
            return gate
        late = self.system.failure(f"{name}_late", gate, chance.choice(DELAYS))
        return self.system.gate(f"{name}_seen", late.propagated(chance.choice([1, 1, 0.7])))

    def couple(self, faults):
        chance = self.chance
        system = self.system
        if self.wants("coupling", 0.5):
            system.dependency(
                "D", chance.choice(self.used), [chance.choice(faults)], chance.choice([1, 0.5])
            )
        if self.wants("coupling", 0.3):
            system.restriction(
                "R",
                chance.choice(["sequence", "exclusion", "inhibition"]),
                chance.sample(faults, 2),
            )
        if self.wants("coupling", 0.4):
            system.mode(
                "M",
                [chance.choice(faults)],
                when=chance.choice(self.used),
                speed=chance.choice([0, 0.2, 2.5]),
            )
        if self.wants("repair", 0.3) and self.wants("maintenance", 1):
            every = chance.choice(["dirac(0.5*u)", "erlang(2,3/u)"])
            system.inspection("I", chance.sample(faults, 2), every)
        elif self.wants("repair", 0.3):
            system.repair_unit(
                "Crew", chance.sample(faults, 2), chance.choice(["fcfs", "priority", "preemptive"])
            )

    def model(self):
        faults = [self.fault(at) for at in range(self.chance.randint(2, 5))]
        unused = list(faults)
        while len(unused) > 1:
            unused.append(self.gate(f"G{len(self.used)}", unused))
        self.couple(faults)
        return self.system.build(self.system.gate("Top", unused[0]))


def with_idle_faults(model):
    """One repairable fault that nothing uses, and one that cannot arise but would fail the top with
    another.
    """
    unused = Fault(name="Unused", law="exp(1)", repair="exp(1)")
    impossible = Fault(name="Impossible", law="exp(1)", repair="exp(1)", probability=0)
    partner = Fault(name="Partner", law="exp(1)", repair="exp(1)")
    both = Gate(name="Both", kind="and", inputs=["Impossible", "Partner"])
    top = model.events["Top"]
    return model.with_parts(
        unused, impossible, partner, both, top.changed(inputs=[*top.inputs, "Both"])
    )


def renamed_and_reordered(model):
    """The names sort the other way round, and whatever has no order is reversed."""
    text = re.sub(
        r"([FG])(\d+)",
        lambda name: f"{name[1].lower()}{99 - int(name[2])}",
        model.model_dump_json(),
    )
    fields = json.loads(text)
    for gate in fields["gates"]:
        if gate["kind"] in ("and", "or", "atleast"):
            gate["inputs"].reverse()
    for collection in Model.collections():
        fields[collection].reverse()
    return Model(**fields)


def with_copies_for_classes(model):
    copies = {
        f.name: [f"{f.name}_{at}" for at in range(f.count)] for f in model.faults if f.count > 1
    }

    def spread(names):
        return [copy for name in names for copy in copies.get(name, [name])]

    return model.changed(
        faults=[
            fault.changed(name=name, count=1)
            for fault in model.faults
            for name in spread([fault.name])
        ],
        gates=[gate.changed(inputs=spread(gate.inputs)) for gate in model.gates],
        inspections=[one.changed(inputs=spread(one.inputs)) for one in model.inspections],
        modes=[mode.changed(faults=spread(mode.faults)) for mode in model.modes],
        repair_units=[unit.changed(faults=spread(unit.faults)) for unit in model.repair_units],
    )
