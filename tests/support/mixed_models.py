"""Seeded random models that mix every feature, and edits of them that must change no answer.

All times are multiples of the parameter `u`, so that the unit of time can be changed. Fixed
durations are multiples of a quarter, so that a test knows where curves can jump.
"""

import json
import random
import re
import warnings

import faultflow as ff
from faultflow.metamodel import (
    Branch,
    EventPath,
    EventTree,
    Fault,
    Gate,
    InitiatingEvent,
    Model,
    Outcome,
)

MARKOVIAN = ["exp(0.4/u)", "exp(1/u)", "exp(1/u)", "exp(1.7/u)", "erlang(2,2/u)"]
TINY = ["exp(1e-9/u)", "erlang(2,1e-6/u)"]
SHAPES = [0.3, 0.5, 0.8, 2, 3.5, 20]
GENERAL = [
    *["dirac(0.75*u)", "dirac(1.25*u)", "uniform(0.25*u,2*u)"] * 2,
    *(f"weibull({shape},1.2*u)" for shape in SHAPES),
    "gamma(0.6,0.5/u)",
]
REPAIRS = ["exp(2/u)", "exp(0.5/u)", "erlang(2,4/u)"]
GENERAL_REPAIRS = [
    "dirac(0.25*u)",
    "dirac(0.5*u)",
    "uniform(0.25*u,0.5*u)",
    "lognormal(log(0.3*u),0.6)",
    "weibull(0.7,0.3*u)",
]
DELAYS = ["exp(3/u)", "dirac(0.25*u)", "dirac(0.5*u)", "uniform(0,0.5*u)"]
WITH_UNITS = {
    "exp(0.4/u)": "exp(4*10^-1 h^-1 / u)",
    "exp(1/u)": "exp(24 /d / u)",
    "exp(1.7/u)": "exp((200% - 30%) * 1 /h / u)",
    "exp(1e-9/u)": "exp(1 FIT / u)",
    "exp(2/u)": "exp(1 / (30 min * u))",
    "exp(0.5/u)": "exp(4.38*10^3 per year / u)",
    "dirac(0.25*u)": "dirac(15 min * u)",
    "dirac(0.75*u)": "dirac(27*10^2 s * u)",
}
"""The same laws in a model that counts in hours."""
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
    "negation": 0.2,
    "delay": 0.3,
    "spare": 0.45,
    "priority": 0.3,
    "coupling": 0.3,
    "class": 0.2,
    "odd": 0.25,
    "network": 0.2,
    "maintenance": 0.5,
    "crew": 0.35,
    "outcome": 0.2,
    "diagnosis": 0.4,
    "common cause": 0.25,
    "event tree": 0.3,
    "units": 0.5,
    "coral": 0.1,
    "rare kinds": 0.15,
    "unknown": 0.01,
    "rules": 0.03,
}
"""How often a model may use each kind of part."""


def mixed_model(seed, without=(), always=(), with_units=True):
    """The first valid model that the seed leads to. Its top is the OR gate 'Top'.

    Without `with_units` it is the same model, written with bare numbers.
    """
    chance = random.Random(seed)
    drawn = {name for name, share in SHARES.items() if chance.random() < share}
    features = (drawn | set(always)) - set(without)
    if not with_units:
        features.discard("units")
    if "rules" in features and not always:
        return _ruled_model(chance)
    while True:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                model = _Maker(chance, features).model()
        except (ff.InputError, ValueError, IndexError):
            continue
        if "class" not in always or any(fault.count > 1 for fault in model.faults):
            return model


def _ruled_model(chance):
    system = ff.ModelBuilder("Mixed")
    system.parameter("u", 1)
    units = system.component("C0").fault("F0", None, count=3)
    covered = chance.choice([0.5, 0.9])
    system.rule("one", {"F0": 1}, f"(3 - F0) * {covered} / u", bound="3 / u")
    system.rule("two", {"F0": 2}, f"{1 - covered} / u", bound="1 / u", guard="F0 < 2")
    vote = system.gate("G0", ff.at_least(chance.randint(2, 3), units))
    return system.build(system.gate("Top", vote))


class _Maker:
    def __init__(self, chance, features):
        self.chance = chance
        self.features = features
        dialect = "coral" if "coral" in features else "storm"
        self.system = ff.ModelBuilder("Mixed", time_unit="h", dialect=dialect)
        self.system.parameter("u", 1)
        self.system.parameter("share", 0.25)
        self.used = []
        self.spares = []
        self.repaired = []
        self.general_left = 2

    def wants(self, feature, share):
        return feature in self.features and self.chance.random() < share

    def spelt(self, law):
        return WITH_UNITS.get(law, law) if "units" in self.features else law

    def law(self, usual, general):
        if self.general_left and self.wants("general", 0.4):
            self.general_left -= 1
            return self.chance.choice(general)
        return self.chance.choice(usual)

    def fields(self):
        """Those of one fault, or of all members of a common cause."""
        chance = self.chance
        law = chance.choice(TINY) if self.wants("tiny", 0.4) else self.law(MARKOVIAN, GENERAL)
        fields = {"dormancy": chance.choice([0, 0, 0.5, 1]), "priority": chance.randint(0, 1)}
        if self.wants("repair", 0.55):
            fields["repair"] = self.spelt(self.law(REPAIRS, GENERAL_REPAIRS))
        if self.wants("repair", 1) and self.wants("maintenance", 0.7):
            tasks = {"test": chance.choice(TESTS), "replace": chance.choice(REPLACEMENTS)}
            kinds = chance.choice([["test"], ["test"], ["replace"], ["test", "replace"], []])
            fields |= {kind: tasks[kind] for kind in kinds} or {"repair": "instant"}
            fields["cost"] = chance.choice([0, 5])
            if kinds == ["test"] and law.startswith("exp") and self.wants("diagnosis", 0.9):
                fields["diagnosed"] = chance.choice([0.6, "share"])
        is_renewed = not fields.keys().isdisjoint(["repair", "test", "replace"])
        if self.wants("odd", 0.3):
            may_miss = [] if is_renewed else [{"probability": 0.6}, {"probability": "share"}]
            fields |= chance.choice([*may_miss, {"restoration": 0.4}, {"probability": 0}])
        if not is_renewed and self.wants("odd", 0.15):
            return {"probability": 0.3}
        if self.wants("class", 0.3) and "diagnosed" not in fields:
            fields["count"] = chance.randint(2, 3)
        return {"law": self.spelt(law), **fields}

    def rare_fields(self):
        return self.chance.choice(
            [
                {"law": None},
                {"law": "exp(1/u)", "transient": True},
                {"law": "erlang(2,2/u)", "dormant_law": "erlang(2,0.5/u)"},
                {"probability": "exponential(0.7/u, time)"},
            ]
        )

    def fault(self, at, fields):
        fault = self.system.component(f"C{at % 2}").fault(f"F{at}", **fields)
        if fields.get("repair"):
            self.repaired.append(fault)
        return fault

    def faults(self):
        chance = self.chance
        listed = [self.fields() for _ in range(chance.randint(2, 5))]
        if self.wants("rare kinds", 1):
            listed[-1] = self.rare_fields()
        if self.wants("unknown", 1):
            listed[-1] = {"probability": "unknown"}
        if self.wants("repair", 1) and self.wants("crew", 1):
            repair = chance.choice(GENERAL_REPAIRS if self.wants("general", 1) else REPAIRS)
            lives = chance.choices(MARKOVIAN[:4], k=chance.choice([3, 3, 4]))
            crewed = [
                {"law": law, "repair": repair, "priority": chance.randint(0, 1)} for law in lives
            ]
            listed[: len(crewed)] = crewed
        members = chance.randint(2, 3) if self.wants("common cause", 1) else 0
        listed[:members] = listed[:1] * members
        faults = [self.fault(at, fields) for at, fields in enumerate(listed)]
        if members:
            factors = [{"beta": 0.1}, {"beta": "share"}, {"mgl": [0.2]}, {"alpha": [0.8, 0.2]}]
            self.system.common_cause("Common", faults[:members], **chance.choice(factors))
        return faults

    def outcomes(self, fault):
        """Two ways in which a fault shows, perhaps with a repair of their own."""
        for letter, probability in zip("ab", (0.3, 0.7)):
            repair = self.chance.choice(REPAIRS) if self.wants("repair", 0.6) else None
            name = f"{fault.name}{letter}"
            self.system.add(
                Outcome(name=name, fault=fault.name, probability=probability, repair=repair)
            )
        return self.system[f"{fault.name}a"]

    def gate(self, name, unused):
        chance = self.chance
        kinds = ["and", "or", "vote"]
        kinds += ["spare"] * 4 * ("spare" in self.features)
        kinds += ["pand", "por"] * ("priority" in self.features)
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
        late = self.system.failure(f"{name}_late", gate, self.spelt(chance.choice(DELAYS)))
        return self.system.gate(f"{name}_seen", late.propagated(chance.choice([1, 1, 0.7])))

    def couple(self, faults):
        chance = self.chance
        system = self.system
        if self.wants("coupling", 0.5):
            trigger = chance.choice(self.used)
            system.dependency("D", trigger, [chance.choice(faults)], chance.choice([1, 0.5]))
        if self.wants("coupling", 0.3):
            kind = chance.choice(["sequence", "exclusion", "inhibition"])
            among = self.used if self.wants("rare kinds", 0.8) else faults
            system.restriction("R", kind, chance.sample(among, 2))
        if self.wants("coupling", 0.4):
            when = chance.choice(self.used)
            speed = chance.choice([0, 0.2, 2.5])
            system.mode("M", [chance.choice(faults)], when=when, speed=speed)
        if len(self.repaired) > 1 and self.wants("crew", 1):
            policy = chance.choice(["fcfs", "fcfs", "priority", "preemptive"])
            system.repair_unit("Crew", self.repaired[:4], policy)
        elif self.wants("repair", 0.3) and self.wants("maintenance", 1):
            every = chance.choice(["dirac(0.5*u)", "erlang(2,3/u)"])
            system.inspection("I", chance.sample(faults, 2), every)

    def event_tree(self):
        """Two functions in a row. The second is a gate of its own, over events of the fault tree."""
        events = self.chance.choices(self.used, k=3)
        first, second = "First", "Second"
        names = [event.name for event in events]
        self.system.add(
            Gate(name=first, kind="or", inputs=names[:1], observes=True),
            Gate(name=second, kind="or", inputs=names[1:], observes=True),
        )

        def path(sequence, *steps):
            branches = [
                Branch(functional_event=event, state=str(holds), event=event, holds=holds)
                for event, holds in zip((first, second), steps)
            ]
            return EventPath(sequence=sequence, branches=branches)

        paths = [path("safe", False), path("saved", True, False), path("lost", True, True)]
        self.system.add(
            EventTree(name="Tree", paths=paths), InitiatingEvent(name="Start", tree="Tree")
        )

    def model(self):
        faults = self.faults()
        unused = list(faults)
        if self.wants("outcome", 1):
            unused[-1] = self.outcomes(faults[-1])
        if self.wants("rare kinds", 0.3):
            unused.append(self.system.house_event("House", self.chance.random() < 0.5))
        while len(unused) > 1:
            unused.append(self.gate(f"G{len(self.used)}", unused))
        self.couple(faults)
        top = self.system.gate("Top", unused[0])
        if self.wants("event tree", 1):
            self.event_tree()
        return self.system.build(top)


def without_event_trees(model):
    gates = [gate for gate in model.gates if gate.name not in ("First", "Second")]
    return model.changed(event_trees=(), initiating_events=(), gates=gates)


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
