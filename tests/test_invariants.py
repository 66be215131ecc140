"""Properties that every question and every column must have, on random models that mix all
features.

Each states the share of its models that may be refused. A question is picked by the seed.
"""

import json
import random
import re
from contextlib import suppress

import numpy as np
import pytest

import faultflow as ff
from faultflow.errors import held_warnings
from faultflow.exporters import file_text
from faultflow.importers import native, yaml_model
from faultflow.logic.building import logic_of
from faultflow.logic.graph import nodes_under
from faultflow.logic.uses import Uses
from faultflow.metamodel.features import Feature, uses_beyond
from tests.support.answers import (
    QUESTIONS,
    TIMES,
    Refused,
    assert_agree,
    assert_within,
    columns,
    leading,
)
from tests.support.comparing import near
from tests.support.mixed_models import (
    GENERAL_REPAIRS,
    SHAPES,
    mixed_model,
    renamed_and_reordered,
    with_copies_for_classes,
    with_idle_faults,
    without_event_trees,
)
from tests.support.properties import on_random_models

NOT_PLAIN = ["outcome", "rare kinds", "unknown", "rules"]
"""What the definitions below cannot edit into a fault that is sure or impossible."""


def picked(seed, options):
    return random.Random(f"pick {seed} {options}").choice(options)


def assert_same_answers(seed, model, variant, unit=1):
    question = picked(seed, QUESTIONS)
    assert_agree(columns(model, question), columns(variant, question, unit=unit))


def test_the_random_models_use_every_feature():
    models = [mixed_model(seed) for seed in range(500)]
    used = {use.feature for model in models for use in uses_beyond(model, ())}
    for model in models:
        # Rules, unknown probabilities and doubtful shares have no logic graph.
        with suppress(ff.UnsupportedError):
            nodes = nodes_under(logic_of(model.expanded, "Top"))
            used |= {use.feature for use in Uses(nodes, model.dialect).beyond(frozenset())}
    # No model can set a field that the metamodel does not list.
    assert set(Feature) - used == {Feature.UNLISTED}
    assert any(model.event_trees for model in models)
    laws = {fault.law for model in models for fault in model.faults}
    assert laws >= {f"weibull({shape},1.2*u)" for shape in SHAPES}
    crews = [(model, unit) for model in models for unit in model.repair_units]
    repairs = {m.events[unit.faults[2]].repair for m, unit in crews if len(unit.faults) > 2}
    assert "lognormal(log(0.3*u),0.6)" in repairs


@pytest.mark.parametrize(
    ("one", "other"),
    [((np.nan, 0), (np.nan, 0)), ((1e-20, 1e-26), (0, 0)), ((1, np.nan), (2, 0))],
)
def test_the_comparison_can_fail(one, other):
    with pytest.raises(AssertionError):
        assert_within(one[0], other[0], one[1] + other[1])


@on_random_models(most_refused=0.5)
def test_an_unused_or_impossible_fault_changes_nothing(seed):
    model = mixed_model(seed, without=["rules"])
    assert_same_answers(seed, model, with_idle_faults(model))


@on_random_models(most_refused=0.5)
def test_names_and_the_order_of_inputs_change_nothing(seed):
    model = mixed_model(seed)
    assert_same_answers(seed, model, renamed_and_reordered(model))


@on_random_models(most_refused=0.5)
def test_the_unit_of_time_changes_nothing(seed):
    model = mixed_model(seed)
    unit = picked(seed, [2.0**-10, 1000])
    assert_same_answers(seed, model, model.with_parameters({"u": unit}), unit)


@on_random_models(most_refused=0.5)
def test_numbers_with_units_equal_bare_ones(seed):
    model, bare = (mixed_model(seed, always=["units"], with_units=has) for has in (True, False))
    assert_same_answers(seed, model, bare)


@on_random_models(most_refused=0.5)
def test_a_class_equals_its_copies(seed):
    model = mixed_model(seed, always=["class"])
    assert_same_answers(seed, model, with_copies_for_classes(model))


@on_random_models(most_refused=0.5)
def test_an_event_tree_changes_nothing_about_the_top(seed):
    """Also where the top is not stated, and a path asks about it."""
    model = mixed_model(seed, always=["event tree", "spare"])
    asking = model.with_parts(model.events["First"].changed(inputs=["Top"]))
    question = picked(seed, QUESTIONS)
    versions = (one.changed(tops=()) for one in (asking, without_event_trees(model)))
    assert_agree(*(columns(one, question, failure="Top") for one in versions))


@on_random_models(most_refused=0)
def test_a_model_comes_back_from_its_files(seed):
    model = mixed_model(seed)
    assert native.read(json.loads(file_text(model, "native"))) == model
    assert ff.compare(yaml_model.read(file_text(model, "yaml"), "Mixed"), model).changes == []


@on_random_models(most_refused=0.5)
def test_setting_a_parameter_equals_a_sweep_of_one_point(seed):
    model = mixed_model(seed, without=["rules"], always=["common cause", "diagnosis", "odd"])
    value = picked(seed, [0, 0.1, 0.9, 1, 1.5, -0.1])
    question, measure = picked(seed, [("first", "unreliability"), ("point", "unavailability")])
    try:
        was_set = model.with_parameters({"share": value})
    except ff.InputError as refusal:
        with pytest.raises(ff.InputError) as swept_refusal:
            ff.sweep(model, {"share": [value]}, TIMES, measure=measure)
        assert refusal.problems[0] in str(swept_refusal.value)
        return
    shares = [group.beta for group in model.common_causes]
    assert 0 <= value <= 1 or "share" not in shares + [f.diagnosed for f in model.faults]
    values, errors = leading(was_set, question)
    swept = ff.sweep(model, {"share": [value]}, TIMES, measure=measure)
    assert_within(swept.values[0], values, errors + swept.error[0])


@on_random_models(most_refused=0.6, effort=2)
def test_a_lone_cut_set_has_the_probability_of_the_top(seed):
    """The gates are ANDs and spares, so that the top holds exactly while all faults do."""
    plain = ["negation", "delay", "priority", "network", "common cause", "diagnosis", "event tree"]
    model = mixed_model(seed, without=[*plain, *NOT_PLAIN], always=["spare", "coupling"])
    gates = [g if g.kind == "spare" else g.changed(kind="and", k=None) for g in model.gates]
    model = model.changed(gates=gates, dependencies=(), restrictions=())
    values, errors = leading(model, "point")
    with held_warnings() as notes:
        found = ff.cut_sets(model, time=TIMES[1])
    assert found.count == 1
    if any("upper bounds" in note for note in notes):
        assert found.probabilities[0] >= values[1] - errors[1]
    else:
        assert found.probabilities[0] == near(values[1], rel=1e-5, floor=errors[1])


@on_random_models(most_refused=0.5)
def test_the_sequences_add_up_and_agree_with_their_events(seed):
    model = mixed_model(seed, always=["event tree"])
    found = ff.sequences(model, TIMES[1])
    error = sum(row.error for row in found.rows)
    assert found.total == near(1, rel=1e-12, floor=error)
    both = ff.metamodel.Gate(name="Second", kind="and", inputs=["First", "Either"], observes=True)
    either = model.events["Second"].changed(name="Either")
    values, errors = leading(model.with_parts(both, either), "point", failure="Second")
    assert_within(
        found.sequences["Start"]["lost"], values[1], errors[1] + error + 1e-12 * values[1]
    )


@on_random_models(most_refused=0.5)
def test_more_times_change_nothing(seed):
    model = mixed_model(seed)
    question = picked(seed, ["first", "point"])
    few = columns(model, question)
    more = columns(model, question, np.append(TIMES, [0, 1e-3, 0.75, 9]))
    assert_agree(few, {name: (values[:3], errors[:3]) for name, (values, errors) in more.items()})


@on_random_models(most_refused=0.5)
def test_downtime_is_the_integral_of_unavailability(seed):
    nodes, weights = np.polynomial.legendre.leggauss(12)
    # A shape below 1 makes the curve steep after each quarter, so the rule is denser there.
    crowded = ((nodes + 1) / 2) ** 2
    times = np.add.outer(np.arange(10), crowded).ravel() / 4
    found = columns(mixed_model(seed), "point", np.append(times, 2.5))
    integral = found["unavailability"][0][:-1] @ np.tile(weights * (nodes + 1), 10) / 8
    downtime, error = (column[-1] for column in found["downtime"])
    # Gauss's rule loses digits at kinks that a change of speed has moved off the quarters.
    assert downtime == near(integral, rel=1e-4, floor=error + 1e-50)


@on_random_models(most_refused=0.7, effort=0.5)
def test_the_long_run_is_the_limit_of_the_mean(seed):
    model = mixed_model(seed, without=["tiny"])
    if any(re.match(r"weibull\(0|gamma", fault.law or "") for fault in model.faults):
        raise Refused("a heavy tail settles too late")
    steady = columns(model, "steady")
    is_periodic = bool(model.inspections) or any(
        fault.test or fault.replace or ("dirac" in str(fault.law) and "dirac" in str(fault.repair))
        for fault in model.faults
    )
    start, end = (105, 210) if is_periodic else (3000, 6000)
    late = columns(model, "point", np.array([start, end]))
    mean = np.diff(late["downtime"][0])[0] / (end - start)
    slack = late["downtime"][1].sum() / (end - start) + (1e-3 if is_periodic else 1e-9)
    assert steady["steady unavailability"][0] == near(mean, rel=1e-5, floor=slack)
    if not is_periodic and not np.isnan(steady["frequency"][0] + late["frequency"][0][1]):
        assert steady["frequency"][0] == near(late["frequency"][0][1], rel=1e-4, floor=1e-9)


def faults_of(model, owner, by):
    if by == "fault":
        return [model.events[owner]]
    return [fault for fault in model.faults if owner in (fault.component, "Mixed")]


@on_random_models(most_refused=0.5)
def test_each_importance_measure_equals_its_definition(seed):
    model = mixed_model(seed, without=["repair", "class", *NOT_PLAIN]).expanded
    by = picked(seed, ["fault", "component"])
    q, q_error = leading(model, "first")
    found = ff.importance(model, TIMES, ["birnbaum", "criticality", "raw", "rrw"], by=by)

    def solved_with(faults, **fields):
        changed = (fault.changed(restoration=0, **fields) for fault in faults)
        return leading(model.with_parts(*changed), "first")

    stated = found.relative_error
    for owner in found["birnbaum"]:
        faults = faults_of(model, owner, by)
        q1, q1_error = solved_with(faults, law="dirac(0)", probability=1)
        q0, q0_error = solved_with(faults, probability=0)
        allowed = q1_error + q0_error + stated * (q1 + q0) + found.absolute_error
        assert_within(found["birnbaum"][owner], q1 - q0, allowed, owner)
        has_ratio = q > 0
        with np.errstate(all="ignore"):
            relative = stated + q_error / q
            ratios = [
                (
                    found["criticality"][owner] * q,
                    q - q0,
                    2 * q_error + q0_error + stated * (q + q0),
                ),
                (found["raw"][owner] * q, q1, q1_error + relative * q1 + stated * q0),
                (q / found["rrw"][owner], q0, q0_error + relative * q0),
            ]
        for value, definition, error in ratios:
            allowed = error[has_ratio] + found.absolute_error
            assert_within(value[has_ratio], definition[has_ratio], allowed, owner)


@on_random_models(most_refused=0.2)
def test_the_measures_of_static_logic_equal_their_definitions(seed):
    dynamic = ["repair", "class", "spare", "priority", "coupling", "odd", "negation"]
    model = mixed_model(seed, without=[*dynamic, *NOT_PLAIN]).expanded
    by = picked(seed, ["fault", "component"])
    q, _ = leading(model, "first")
    found = ff.importance(model, TIMES, ["fussell-vesely", "diagnostic"], by=by)

    def with_only(names):
        return leading(model.under(dict.fromkeys(names)), "first")[0]

    terms = {cut: with_only(cut) for cut in ff.cut_sets(model)}
    for owner in found["diagnostic"]:
        own = {fault.name for fault in faults_of(model, owner, by)}
        lasting = [model.law(model.events[name].law).sf(TIMES) for name in own]
        others = with_only({fault.name for fault in model.faults} - own)
        with np.errstate(all="ignore"):
            share = sum(term for cut, term in terms.items() if own & set(cut)) / sum(terms.values())
            diagnostic = 1 - np.prod(lasting, axis=0) * others / q
        has_terms = sum(terms.values()) > 0
        assert found["fussell-vesely"][owner][has_terms] == near(share[has_terms], rel=1e-5)
        assert found["diagnostic"][owner][q > 0] == near(diagnostic[q > 0], rel=1e-5, floor=2e-6)


@on_random_models(most_refused=0.6, effort=0.6)
def test_importance_with_repair_equals_its_definition(seed):
    model = mixed_model(seed, without=["class", "coupling", *NOT_PLAIN], always=["repair"]).expanded
    if model.inspections:
        raise Refused("a fault cannot be taken out of an inspection without changing the others")
    question = picked(seed, ["point", "steady"])
    q, q_error = leading(model, question)
    when = {"steady": True} if question == "steady" else {"times": TIMES}
    found = ff.importance(model, measures=["birnbaum", "rrw"], **when)

    def solved_with(fault, **fields):
        crews = [
            unit.changed(faults=[name for name in unit.faults if name != fault.name])
            for unit in model.repair_units
        ]
        plain = fault.changed(restoration=0, repair=None, test=(), replace=(), **fields)
        return leading(model.with_parts(plain, *crews), question)

    for fault in model.faults:
        q1, q1_error = solved_with(fault, law="dirac(0)", probability=1)
        q0, q0_error = solved_with(fault, probability=0)
        slack = q_error + q1_error + q0_error
        slack += found.relative_error * (q1 + q0) + found.absolute_error
        assert_within(found["birnbaum"][fault.name], q1 - q0, slack, fault.name)
        with np.errstate(all="ignore"):
            without = np.where(q > 0, q / np.float64(found["rrw"][fault.name]), q0)
        assert_within(without, q0, slack, fault.name)


@on_random_models(most_refused=0.6, effort=2)
def test_every_engine_that_takes_a_model_agrees_with_auto(seed):
    model = mixed_model(seed)
    question = picked(seed, QUESTIONS)
    auto = columns(model, question)
    compared = 0
    # State classes can take minutes where several general repairs overlap.
    general_repairs = [fault for fault in model.faults if fault.repair in GENERAL_REPAIRS]
    by_classes = ["stpn"] if sum(fault.count for fault in general_repairs) < 2 else []
    for engine in ("hsmp", "bdd", "imc", "direct", *by_classes):
        with suppress(Refused):
            assert_agree(auto, columns(model, question, engine=engine))
            compared += 1
    if not compared:
        raise Refused("no engine that can be named takes it")


def assert_the_simulator_agrees(model, question, seed):
    auto = columns(model, question)
    simulated = columns(model, question, engine="simulate", rtol=0.05, seed=seed)
    # Three half-widths of a 95% interval are seldom passed by chance, even with few batches.
    assert_agree(auto, simulated, margin=3)


@on_random_models(most_refused=0.5)
def test_the_simulator_agrees_with_auto(seed):
    assert_the_simulator_agrees(mixed_model(seed), picked(seed, ["first", "point"]), seed)


@pytest.mark.slow
@on_random_models(most_refused=0.75, effort=0.3)
def test_the_simulated_long_run_agrees_with_auto(seed):
    assert_the_simulator_agrees(mixed_model(seed, without=["tiny", "general"]), "steady", seed)


def test_a_probability_that_is_unknown_comes_back_from_yaml():
    model = mixed_model(503506)
    assert model.unquantified
    assert yaml_model.read(file_text(model, "yaml"), "Mixed").unquantified == model.unquantified
