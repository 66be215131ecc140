"""Seeded random models with dynamic gates, couplings and repair."""

import random
import warnings

import faultflow as ff

MARKOVIAN = ["exp(0.4)", "exp(1)", "exp(1)", "exp(1.7)", "erlang(2,2)", "phasetype(-3,2;0,-1)"]
GENERAL = ["exp(1)", "weibull(2,1.2)", "uniform(0.2,2)", "lognormal(0,0.6)", "erlang(2,2)"]
ALL = (
    "pand",
    "por",
    "spare",
    "shared",
    "dependency",
    "draw",
    "restriction",
    "mode",
    "outcome",
    "delay",
    "odd",
)


def dynamic_model(seed, features=ALL, laws=MARKOVIAN, repairs=(), dialect="storm", faults=(3, 6)):
    """The first valid model that the seed leads to. Its top is 'Top'."""
    chance = random.Random(seed)
    while True:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return _attempt(chance, features, laws, repairs, dialect, chance.randint(*faults))
        except (ff.InputError, ValueError):
            continue


def _attempt(chance, features, laws, repairs, dialect, count):
    def wants(feature, probability):
        return feature in features and chance.random() < probability

    system = ff.ModelBuilder("Random", dialect=dialect)
    faults = []
    for at in range(count):
        fields = {
            "dormancy": chance.choice([0, 0, 0.5, 1]),
            "priority": chance.randint(0, 1) * bool(repairs),
        }
        fields |= {"repair": chance.choice(repairs)} if repairs and chance.random() < 0.8 else {}
        odd = [{"probability": 0.6}, {"restoration": 0.4}, {"transient": True}]
        fields |= chance.choice(odd) if wants("odd", 0.15) else {}
        faults.append(system.fault(f"F{at}", chance.choice(laws), **fields))
    unused = [
        system.outcomes(f, {f"{f.name}a": 0.3, f"{f.name}b": 0.7})[1]
        if wants("outcome", 0.1)
        else f
        for f in faults
    ]
    used = []
    spares = []
    kinds = [
        "and",
        "or",
        "vote",
        *(kind for kind in ("pand", "por", "spare", "spare") if kind in features),
    ]
    while len(unused) > 1:
        kind = chance.choice(kinds)
        name = f"G{len(used)}"
        inputs = [
            unused.pop(chance.randrange(len(unused)))
            for _ in range(min(len(unused), chance.choice([2, 2, 3])))
        ]
        if kind == "spare" and spares and wants("shared", 0.8):
            unused.append(inputs.pop())
            inputs.append(chance.choice(spares))
        elif kind != "spare" and used and chance.random() < 0.25:
            inputs.insert(chance.randrange(len(inputs) + 1), chance.choice(used))
        used += inputs
        spares += inputs[1:] * (kind == "spare")
        needed = {"and": len(inputs), "or": 1, "vote": 2}.get(kind)
        gates = {"pand": ff.priority_and, "por": ff.priority_or, "spare": ff.spare}
        gate = system.gate(name, ff.at_least(needed, inputs) if needed else gates[kind](inputs))
        if wants("delay", 0.15):
            late = system.failure(f"{name}_late", gate, chance.choice(laws))
            gate = system.gate(f"{name}_seen", late.propagated(0.7 if wants("draw", 0.5) else 1))
        unused.append(gate)
    for at in range(2):
        if wants("dependency", 0.4):
            trigger = (
                chance.choice(used)
                if chance.random() < 0.5
                else system.fault(f"T{at}", chance.choice(laws))
            )
            system.dependency(
                f"D{at}",
                trigger,
                chance.sample(used, chance.randint(1, 2)),
                0.5 if wants("draw", 0.3) else 1,
            )
    if wants("restriction", 0.3):
        kind = chance.choice(["sequence", "exclusion", "inhibition"])
        system.restriction("R", kind, chance.sample(used if chance.random() < 0.3 else faults, 2))
    if wants("mode", 0.3):
        system.mode(
            "M", [chance.choice(faults)], when=chance.choice(used), speed=chance.choice([0, 2.5])
        )
    if repairs and chance.random() < 0.7:
        system.repair_unit(
            "Crew",
            chance.sample(faults, chance.randint(2, 3)),
            chance.choice(["fcfs", "priority", "preemptive"]),
        )
    return system.build(system.gate("Top", unused[0]))
