"""Seeded random models in which much happens at the same instants, mostly under a negation.

Fixed lives, repairs, tests and replacements all fall on whole times. A model is a dictionary in the
model language, whose top is 'top'.
"""

import copy
import json
import random
import re

from tests.support.texts import model_from

NAMES = "abcd"


def tied_model(seed, fixed_share, with_couplings=True):
    """`fixed_share` of the lives and repairs take a fixed time, and the others an exponential one."""
    chance = random.Random(f"tied {seed}")

    def duration():
        is_fixed = chance.random() < fixed_share
        return f"dirac({chance.choice([1, 1, 2])})" if is_fixed else f"exp({chance.choice([1, 2])})"

    def fault():
        fields = {"law": duration(), "repair": chance.choice([duration(), "instant"])}
        if chance.random() < 0.5:
            fields["test"] = {"every": chance.choice([1, 2])}
        if chance.random() < 0.35:
            takes = chance.choice([duration(), duration(), "instant"])
            fields["replace"] = {"every": chance.choice([1, 2]), "takes": takes}
        return fields

    names = list(NAMES[: chance.randint(2, 4)])
    faults = {name: fault() for name in names}
    model = {"faults": faults, "failures": {"top": _condition(chance, names)}, "top": "top"}
    if not with_couplings:
        return model
    if chance.random() < 0.4:
        # Fixed lives that end together would join the queue in an open order.
        crewed = [n for n in names if "test" in faults[n] or "exp" in faults[n]["law"]]
        if len(crewed) > 1:
            model["repair_units"] = {"crew": {"faults": crewed, "policy": "fcfs"}}
    if chance.random() < 0.3:
        trigger, dependent = chance.sample(names, 2)
        model["dependencies"] = {"follows": {"trigger": trigger, "dependents": [dependent]}}
    return model


def maintained_model(seed):
    """Independent units of any law under plain gates, as `auto` solves them part by part."""
    chance = random.Random(f"maintained {seed}")
    model = without_negation(tied_model(seed, chance.choice([0, 0.5, 1]), with_couplings=False))
    for fault in model["faults"].values():
        if "replace" in fault:
            fault["replace"]["every"] += chance.choice([0, 0, 1])
        if "dirac" in fault["law"]:
            fault.pop("test", None)
        elif chance.random() < 0.4:
            fault["law"] = chance.choice(["weibull(2, 2)", "uniform(0, 2)"])
        if "replace" in fault and chance.random() < 0.4:
            fault["replace"]["age"] = fault["replace"].pop("every")
    return model


def model_in_months(seed, time_unit):
    """A tree without repair, whose fixed lives and delays are whole months."""
    chance = random.Random(f"months {seed}")

    def law():
        months = chance.randint(1, 4)
        others = [
            f"exp(1 / ({months} mo))",
            f"weibull(2, {months} mo)",
            f"uniform({months} mo, 5 mo)",
        ]
        return chance.choice([f"dirac({months} mo)", chance.choice(others)])

    faults = {name: {"law": law()} for name in NAMES}
    gates = {}
    failures = {}
    events = list(NAMES)
    if chance.random() < 0.4:
        faults["b"]["dormancy"] = chance.choice([0, 0, 0.5])
        gates["pair"] = "spare(a, b)"
        events[:2] = ["pair"]
    while len(events) > 1:
        chance.shuffle(events)
        name = f"event{len(gates) + len(failures)}"
        kind = chance.choice(["delay", "delay", "and", "or", "or", "priority_and"])
        if kind == "delay":
            failures[name] = {"when": events.pop(), "delay": law()}
        elif kind == "priority_and":
            gates[name] = f"priority_and({events.pop()}, {events.pop()})"
        else:
            failures[name] = f"{events.pop()} {kind} {events.pop()}"
        events.append(name)
    parts = {"faults": faults, "gates": gates, "failures": failures}
    return {"time_unit": time_unit, "top": events[0], **parts}


def _condition(chance, names):
    terms = [f"not {name}" if chance.random() < 0.35 else name for name in names]
    if chance.random() < 0.4:
        terms.append("({} and {})".format(*chance.sample(names, 2)))
    chance.shuffle(terms)
    while len(terms) > 1:
        form = chance.choice(["({} and {})", "({} and {})", "({} or {})", "xor({}, {})"])
        terms.insert(chance.randrange(len(terms) - 1), form.format(terms.pop(), terms.pop()))
    return terms[0]


def loaded(model):
    return model_from("\n".join(f"{key}: {json.dumps(value)}" for key, value in model.items()))


def with_top(model, form, **faults):
    """The same model with more faults, and a top of the `form` that has the old one at {}."""
    changed = copy.deepcopy(model)
    changed["faults"] |= faults
    changed["failures"]["top"] = form.format(model["failures"]["top"])
    return changed


def in_other_unit(model, unit):
    """The same model with every time multiplied by `unit`, so that its ties hold only to rounding."""

    def converted(key, value):
        if isinstance(value, dict):
            return {name: converted(name, own) for name, own in value.items()}
        if key in ("every", "age"):
            return value * unit
        if key not in ("law", "repair", "takes"):
            return value
        factor = 1 / unit if value.startswith("exp") else unit
        return re.sub(r"(\d+)\)", lambda last: f"{int(last[1]) * factor!r})", value)

    return model | {"faults": converted("faults", model["faults"])}


def without_negation(model):
    changed = copy.deepcopy(model)
    condition = model["failures"]["top"].replace("not ", "")
    changed["failures"]["top"] = condition.replace("xor(", "at_least(1, ")
    return changed
