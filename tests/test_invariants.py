"""Properties that every question and every column must have, on random models that mix all
features.

Two answers agree if they differ by no more than the errors that they state.
"""

import numpy as np
import pytest
from hypothesis import event, given, reject
from hypothesis import strategies as st

import faultflow as ff
from faultflow import limits
from faultflow.planning.inquiry import Inquiry
from tests.support.comparing import near
from tests.support.mixed_models import (
    mixed_model,
    renamed_and_reordered,
    with_copies_for_classes,
    with_idle_faults,
)

pytestmark = pytest.mark.filterwarnings("ignore::faultflow.errors.FaultflowWarning")
seeds = st.integers(0, 10**9)
TIMES = np.array([0.4, 1.1, 2.6])
QUESTIONS = ("first", "mean", "point", "steady")
ROUNDING = 1e-12


@pytest.fixture(autouse=True)
def small_budgets(monkeypatch):
    """A model that is hard is refused soon, and never simulated unless a test asks for that."""
    for name, value in {
        "NET_CLASSES": 120,
        "RENEWAL_PANELS": 600,
        "CONDITIONED_POINTS": 2_000_000,
    }.items():
        monkeypatch.setattr(limits, name, value)
    monkeypatch.setattr(limits, "SIMULATION_WORK", 300_000_000)
    simulated = Inquiry._simulated

    def only_if_asked(inquiry, forced_by):
        if forced_by:
            raise ff.LimitError(forced_by)
        return simulated(inquiry, forced_by)

    monkeypatch.setattr(Inquiry, "_simulated", only_if_asked)


def columns(model, question, times=TIMES, unit=1, **options):
    """Each column with its error, in the first unit of time.

    None if the question is refused, or has no one answer.
    """
    try:
        if question == "first":
            result = ff.analyze(model, times * unit, **options)
            found = {"unreliability": (result.unreliability, result.error)}
        elif question == "mean":
            result = ff.mttf(model, **options)
            found = {"mttf": (result.mttf / unit, result.error / unit)}
        elif question == "point":
            result = ff.availability(model, times * unit, **options)
            found = {
                "unavailability": (result.unavailability, result.error),
                "downtime": (result.downtime / unit, result.downtime_error / unit),
                "frequency": (result.frequency * unit, result.frequency_error * unit),
                "failures": (result.failures, result.failures_error),
                "hidden failures": (result.hidden_failures, result.hidden_failures_error),
                "cost": (result.cost, result.cost_error),
            }
        else:
            result = ff.steady_availability(model, **options)
            found = {
                "steady unavailability": (result.unavailability, result.error),
                "steady frequency": (result.frequency * unit, result.frequency_error * unit),
                "hidden frequency": (
                    result.hidden_frequency * unit,
                    result.hidden_frequency_error * unit,
                ),
                "cost rate": (result.cost_rate * unit, result.cost_rate_error * unit),
            }
    except (ff.UnsupportedError, ff.LimitError):
        return None
    if result.interval and options.get("engine") != "simulate":
        return None
    for name, (values, errors) in found.items():
        assert not np.any(np.less(values, 0) | np.less(errors, 0)), name
    return found


def assert_agree(one, other, margin=1, floor=0.0):
    """Returns whether there was anything to compare."""
    if one is None or other is None:
        return False
    for name in one:
        first, first_error = one[name]
        second, second_error = other[name]
        with np.errstate(invalid="ignore"):
            allowed = (
                margin * (first_error + second_error)
                + ROUNDING * np.minimum(first, second)
                + floor
                + 1e-50
            )
            assert not np.any(np.abs(np.subtract(first, second)) > allowed), (
                name,
                one[name],
                other[name],
            )
    return True


def assert_same_answers(model, variant, unit=1):
    compared = [assert_agree(columns(model, q), columns(variant, q, unit=unit)) for q in QUESTIONS]
    if not any(compared):
        reject()
    event(f"questions compared: {sum(compared)}")


@given(seeds)
def test_an_unused_or_impossible_fault_changes_nothing(seed):
    model = mixed_model(seed)
    assert_same_answers(model, with_idle_faults(model))


@given(seeds)
def test_names_and_the_order_of_inputs_change_nothing(seed):
    model = mixed_model(seed)
    assert_same_answers(model, renamed_and_reordered(model))


@given(seeds, st.sampled_from([2.0**-10, 1000]))
def test_the_unit_of_time_changes_nothing(seed, unit):
    model = mixed_model(seed)
    assert_same_answers(model, model.with_parameters({"u": unit}), unit)


@given(seeds)
def test_a_class_equals_its_copies(seed):
    model = mixed_model(seed, always=["class"])
    assert_same_answers(model, with_copies_for_classes(model))


@given(seeds, st.sampled_from(["first", "point"]))
def test_more_times_change_nothing(seed, question):
    model = mixed_model(seed)
    few = columns(model, question)
    more = columns(model, question, np.append(TIMES, [0, 1e-3, 0.75, 9]))
    if few is None or more is None:
        reject()
    assert_agree(few, {name: (values[:3], errors[:3]) for name, (values, errors) in more.items()})


@given(seeds)
def test_downtime_is_the_integral_of_unavailability(seed):
    nodes, weights = np.polynomial.legendre.leggauss(12)
    times = np.add.outer(np.arange(10), (nodes + 1) / 2).ravel() / 4
    found = columns(mixed_model(seed), "point", np.append(times, 2.5))
    if found is None:
        reject()
    integral = found["unavailability"][0][:-1] @ np.tile(weights, 10) / 8
    downtime, error = (column[-1] for column in found["downtime"])
    # Gauss's rule loses digits at kinks that a change of speed has moved off the quarters.
    assert downtime == near(integral, rel=1e-4, floor=error + 1e-50)


@given(seeds)
def test_the_long_run_is_the_limit_of_the_mean(seed):
    model = mixed_model(seed, without=["tiny"])
    steady = columns(model, "steady")
    is_periodic = any(
        "dirac" in fault.law and "dirac" in (fault.repair or "") for fault in model.faults
    )
    is_periodic |= any(fault.test or fault.replace for fault in model.faults) or bool(
        model.inspections
    )
    start, end = (105, 210) if is_periodic else (3000, 6000)
    late = steady and columns(model, "point", np.array([start, end]))
    if not late:
        reject()
    mean = np.diff(late["downtime"][0])[0] / (end - start)
    slack = late["downtime"][1].sum() / (end - start) + (1e-3 if is_periodic else 1e-9)
    assert steady["steady unavailability"][0] == near(mean, rel=1e-5, floor=slack)
    if not is_periodic and not np.isnan(steady["steady frequency"][0] + late["frequency"][0][1]):
        assert steady["steady frequency"][0] == near(late["frequency"][0][1], rel=1e-4, floor=1e-9)


@given(seeds, st.sampled_from(["fault", "component"]))
def test_each_importance_measure_equals_its_definition(seed, by):
    model = mixed_model(seed, without=["repair", "class"])
    top = columns(model, "first")
    try:
        found = top and ff.importance(
            model, TIMES, ["birnbaum", "criticality", "raw", "rrw"], by=by
        )
    except (ff.UnsupportedError, ff.LimitError):
        found = None
    if not found:
        reject()

    def solved_with(faults, **fields):
        solved = columns(
            model.with_parts(*(fault.changed(restoration=0, **fields) for fault in faults)), "first"
        )
        return solved["unreliability"] if solved else reject()

    q, q_error = top["unreliability"]
    for owner in found["birnbaum"]:
        faults = [
            f
            for f in model.faults
            if owner in ((f.name,) if by == "fault" else (f.component, "Mixed"))
        ]
        q1, q1_error = solved_with(faults, law="dirac(0)", probability=1)
        q0, q0_error = solved_with(faults, probability=0)
        with np.errstate(all="ignore"):
            stated = found.relative_error
            for value, definition, error in [
                (found["birnbaum"][owner], q1 - q0, q1_error + q0_error + stated * (q1 + q0)),
                (
                    found["criticality"][owner] * q,
                    q - q0,
                    2 * q_error + q0_error + stated * (q + q0),
                ),
                (found["raw"][owner] * q, q1, q1_error + (stated + q_error / q) * q1 + stated * q0),
                (q / found["rrw"][owner], q0, q0_error + (stated + q_error / q) * q0),
            ]:
                assert not np.any(
                    np.abs(value - definition) > error + found.absolute_error + 1e-50
                ), (
                    owner,
                    value,
                    definition,
                )


@given(seeds, st.sampled_from(["fault", "component"]))
def test_the_measures_of_static_logic_equal_their_definitions(seed, by):
    model = mixed_model(
        seed, without=["repair", "class", "spare", "priority", "coupling", "odd", "negation"]
    )
    top = columns(model, "first")
    try:
        found = top and ff.importance(model, TIMES, ["fussell-vesely", "diagnostic"], by=by)
    except (ff.UnsupportedError, ff.LimitError):
        found = None
    if not found:
        reject()

    def with_only(names):
        solved = columns(model.under(dict.fromkeys(names)), "first")
        return solved["unreliability"][0] if solved else reject()

    terms = {cut: with_only(cut) for cut in ff.cut_sets(model)}
    q = top["unreliability"][0]
    for owner in found["diagnostic"]:
        own = {
            f.name
            for f in model.faults
            if owner in ((f.name,) if by == "fault" else (f.component, "Mixed"))
        }
        none_occurred = np.prod(
            [model.law(model.events[name].law).sf(TIMES) for name in own], axis=0
        )
        with np.errstate(all="ignore"):
            share = sum(term for cut, term in terms.items() if own & set(cut)) / sum(terms.values())
            diagnostic = 1 - none_occurred * with_only({f.name for f in model.faults} - own) / q
        assert found["fussell-vesely"][owner][q > 0] == near(share[q > 0], rel=1e-5, nan_ok=True)
        assert found["diagnostic"][owner][q > 0] == near(diagnostic[q > 0], rel=1e-5, floor=2e-6)


@given(seeds, st.sampled_from(QUESTIONS))
def test_every_engine_that_takes_a_model_agrees_with_auto(seed, question):
    model = mixed_model(seed)
    auto = columns(model, question)
    engines = ("hsmp", "bdd", "stpn", "imc", "direct")
    compared = [
        assert_agree(auto, auto and columns(model, question, engine=name)) for name in engines
    ]
    if not any(compared):
        reject()


@given(seeds, st.sampled_from(["first", "point", "steady"]))
def test_the_simulator_agrees_with_auto(seed, question):
    model = mixed_model(seed, without=["tiny"] if question == "steady" else [])
    auto = columns(model, question)
    simulated = auto and columns(
        with_idle_faults(model), question, engine="simulate", rtol=0.05, seed=seed
    )
    if not simulated:
        reject()
    # Three half-widths of a 95% interval are passed by chance about once in a hundred thousand
    # times.
    assert_agree(auto, simulated, margin=3)


@given(seeds, st.sampled_from(["point", "steady"]))
def test_importance_with_repair_equals_its_definition(seed, question):
    model = mixed_model(seed, without=["class", "coupling"], always=["repair"])
    top = columns(model, question)
    when = {"steady": True} if question == "steady" else {"times": TIMES}
    try:
        found = (
            top
            and not model.inspections
            and ff.importance(model, measures=["birnbaum", "rrw"], **when)
        )
    except (ff.UnsupportedError, ff.LimitError):
        found = None
    if not found:
        reject()

    def solved_with(fault, **fields):
        crews = [
            unit.changed(faults=[n for n in unit.faults if n != fault.name])
            for unit in model.repair_units
        ]
        plain = fault.changed(restoration=0, repair=None, test=(), replace=(), **fields)
        solved = columns(model.with_parts(plain, *crews), question)
        return next(iter(solved.values())) if solved else reject()

    q, q_error = next(iter(top.values()))
    for fault in model.faults:
        q1, q1_error = solved_with(fault, law="dirac(0)", probability=1)
        q0, q0_error = solved_with(fault, probability=0)
        slack = (
            q_error + q1_error + q0_error + found.relative_error * (q1 + q0) + found.absolute_error
        )
        assert np.all(np.abs(found["birnbaum"][fault.name] - (q1 - q0)) <= slack + 1e-50), fault
        with np.errstate(all="ignore"):
            assert not np.any(np.abs(q / np.float64(found["rrw"][fault.name]) - q0) > slack + 1e-50)
