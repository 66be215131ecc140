"""Properties of random models in which faults, repairs, tests and replacements coincide."""

import math
import random
from contextlib import suppress

import numpy as np

import faultflow as ff
from faultflow.errors import held_warnings
from tests.support.answers import Refused, assert_agree, assert_within, columns, leading
from tests.support.properties import on_random_models
from tests.support.tied_models import (
    in_other_unit,
    loaded,
    maintained_model,
    model_in_months,
    tied_model,
    with_top,
    without_negation,
)

TIMES = np.array([1, 2, 2.5, 4])
WHOLE_TIMES = np.arange(7.0)
LATE_TIMES = np.array([3, 37, 150, 151])
UNITS = [0.1, 0.7, 1 / 3, 1 / 12]
NEVER = {"rate": 1e-30}


def simulated(model, question, seed):
    return columns(loaded(model), question, TIMES, engine="simulate", rtol=0.05, seed=seed)


def exact(model, question, engine="auto"):
    return columns(loaded(model), question, TIMES, engine=engine)


def with_more_error(found, more):
    return {name: (values, errors + more) for name, (values, errors) in found.items()}


class Walk:
    """The one history of a model whose times are all fixed, by the rules in the manual."""

    def __init__(self, model):
        self.faults = model["faults"]
        self.condition = model["failures"]["top"]
        self.state = dict.fromkeys(self.faults, "up")
        self.ends = {name: self.length(fault["law"]) for name, fault in self.faults.items()}

    @staticmethod
    def length(law):
        return 0 if law == "instant" else int(law.removeprefix("dirac(").removesuffix(")"))

    def holds(self):
        is_down = {name: state != "up" for name, state in self.state.items()}
        gates = {"xor": lambda a, b: a != b, "at_least": lambda least, *these: sum(these) >= least}
        return eval(self.condition, gates, is_down)

    def put(self, name, state, now, law=None):
        self.state[name] = state
        self.ends[name] = now + self.length(law) if law else math.inf

    def end_repairs(self, now):
        for name, fault in self.faults.items():
            if self.state[name] == "in repair" and self.ends[name] == now:
                self.put(name, "up", now, fault["law"])

    def end_lives(self, now):
        for name, fault in self.faults.items():
            if self.state[name] == "up" and self.ends[name] == now:
                if "test" in fault:
                    self.put(name, "hidden", now)
                else:
                    self.put(name, "in repair", now, fault["repair"])

    def look_for_faults(self, now):
        for name, fault in self.faults.items():
            if self.state[name] == "hidden" and now % fault["test"]["every"] == 0:
                self.put(name, "in repair", now, fault["repair"])

    def replace(self, now):
        for name, fault in self.faults.items():
            task = fault.get("replace")
            if task and self.state[name] == "up" and now % task["every"] == 0:
                self.put(name, "in repair", now, task["takes"])

    def failures_at(self, now):
        held = self.holds()
        self.end_repairs(now)
        before_lives = self.holds()
        self.end_lives(now)
        by_lives = self.holds() and not before_lives
        self.look_for_faults(now)
        self.end_repairs(now)
        before_replacements = self.holds()
        self.replace(now)
        self.end_repairs(now)
        by_replacements = self.holds() and not before_replacements
        return by_lives + by_replacements or int(self.holds() and not held)


def failures_by_the_rules(model):
    walk = Walk(model)
    return np.cumsum([walk.holds(), *map(walk.failures_at, WHOLE_TIMES[1:])])


@on_random_models(most_refused=0)
def test_a_fixed_history_has_the_failures_that_the_rules_give(seed):
    model = tied_model(seed, fixed_share=1, with_couplings=False)
    failures = failures_by_the_rules(model)
    options = {"engine": "simulate", "rtol": 0.5, "seed": seed}
    counted, _ = columns(loaded(model), "point", WHOLE_TIMES, **options)["failures"]
    assert_within(counted, failures, 1e-9)
    first, _ = leading(loaded(model), "first", times=WHOLE_TIMES, **options)
    assert_within(first, (failures > 0) * 1.0, 1e-9)


@on_random_models(most_refused=0)
def test_the_parts_of_a_fixed_history_add_up_to_its_failures(seed):
    model = without_negation(tied_model(seed, fixed_share=1, with_couplings=False))
    for fault in model["faults"].values():
        # With a replacement, a unit goes to the renewal equations, which count its failures.
        fault.pop("test", None)
        fault.setdefault("replace", {"every": 5, "takes": "instant"})
    counted, _ = columns(loaded(model), "point", WHOLE_TIMES)["failures"]
    assert_within(counted, failures_by_the_rules(model), 1e-9)


@on_random_models(most_refused=0.3)
def test_maintained_parts_agree_with_the_simulator_on_ties(seed):
    model = maintained_model(seed)
    assert_agree(exact(model, "point"), simulated(model, "point", seed), margin=3)


@on_random_models(most_refused=0.6)
def test_the_engines_agree_on_ties(seed):
    chance = random.Random(seed)
    model = tied_model(seed, fixed_share=chance.choice([0, 0, 0.3]))
    question = chance.choice(["first", "point"])
    auto = exact(model, question)
    assert_agree(auto, simulated(model, question, seed), margin=3)
    with suppress(Refused):
        assert_agree(auto, exact(model, question, "direct"))


@on_random_models(most_refused=0.6)
def test_late_ties_hold_in_any_unit_of_time(seed):
    chance = random.Random(seed)
    model = maintained_model(seed) if chance.random() < 0.7 else tied_model(seed, 0.5)
    unit = chance.choice(UNITS)
    question = chance.choice(["point", "point", "steady", "steady", "first", "mean"])
    whole = columns(loaded(model), question, LATE_TIMES)
    rounded = columns(loaded(in_other_unit(model, unit)), question, LATE_TIMES, unit)
    assert_agree(whole, rounded)


@on_random_models(most_refused=0.3)
def test_whole_months_tie_in_a_model_in_years(seed):
    months = np.arange(1.0, 11)
    in_months = columns(loaded(model_in_months(seed, "mo")), "point", months)
    in_years = columns(loaded(model_in_months(seed, "y")), "point", months, 1 / 12)
    # A time that is rounded up lets a little through where the value would be 0.
    assert_agree(in_months, with_more_error(in_years, 1e-12))


@on_random_models(most_refused=0.4, effort=0.5)
def test_whole_months_give_the_same_importance_in_years(seed):
    times = [f"{month}mo" for month in range(1, 9)]
    one, other = (ff.importance(loaded(model_in_months(seed, unit)), times) for unit in ("mo", "y"))
    for fault, values in one["birnbaum"].items():
        assert_within(values, other["birnbaum"][fault], 1e-6, fault)


def with_something_irrelevant(model, chance):
    """Add a negation, a replacement, or a fault at each whole time, that the top does not mind."""
    ticking = {"law": "dirac(1)", "repair": "instant"}
    tested = {"rate": 1, "test": {"every": 1}}
    replaced = {"rate": 1e-30, "replace": {"every": 1}}
    return chance.choice(
        [
            with_top(model, "({}) and not y", y=NEVER),
            with_top(model, "({}) and not y", y={"probability": 0}),
            with_top(model, "not (not ({}))"),
            with_top(model, "({}) or y", y=replaced),
            with_top(model, "({}) or (y and z)", y=NEVER, z=ticking),
            with_top(model, "({}) or (y and z)", y=NEVER, z=tested),
        ]
    )


@on_random_models(most_refused=0.3)
def test_what_the_top_does_not_mind_changes_nothing_at_a_tie(seed):
    chance = random.Random(seed)
    fixed_share = chance.choice([0, 0.5, 1])
    model = tied_model(seed, fixed_share)
    if chance.random() < 0.4:
        model = without_negation(model)
    question = chance.choice(["first", "point"])
    engine = chance.choice(["auto", "direct"])

    def answer(one):
        with suppress(Refused):
            return exact(one, question, engine)
        return simulated(one, question, seed)

    one, other = answer(model), answer(with_something_irrelevant(model, chance))
    # The new fault adds up to 1e-29, which an exact engine would tell from 0.
    assert_agree(one, with_more_error(other, 1e-20), margin=3)


@on_random_models(most_refused=0.6)
def test_a_stop_on_the_net_sees_the_first_failure_or_a_warning_says_otherwise(seed):
    model = tied_model(seed, fixed_share=random.Random(seed).choice([0, 0.4, 1]))
    for fault in model["faults"].values():
        fault.pop("replace", None)
    with held_warnings() as notes:
        net = ff.to_net(loaded(model))
    if notes:
        raise Refused(notes[0])
    stop = "top_Occurred > 0"
    found = ff.analyze_net(net, TIMES, [stop], stop=stop, method="simulate", rtol=0.05, seed=seed)
    values, errors = simulated(model, "first", seed)["unreliability"]
    assert_within(found[stop], values, 3 * (found.error[stop] + errors))
