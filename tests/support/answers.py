"""Every column of every question with its error, and what it means that two answers agree."""

from collections import Counter

import numpy as np

import faultflow as ff
from faultflow.errors import held_warnings

TIMES = np.array([0.4, 1.1, 2.6])
QUESTIONS = ("first", "mean", "point", "steady")
ROUNDING = 1e-12
_MOST_ERROR = 1e-5
"""Relative, for an exact engine that does not warn: ten times the default tolerance."""
_ALWAYS_GIVEN = ("unreliability", "mttf", "unavailability", "steady unavailability")
"""The manual allows an engine to leave any other column out, as NaN."""

COUNTS = Counter()
"""Of the columns that were `compared`, and of those that one side left out as `lacking`."""


class Refused(Exception):
    """The product declined the question, so that there is nothing to compare."""


def columns(model, question, times=TIMES, unit=1, **options):
    """Each column with its error, in the first unit of time. The leading one comes first."""
    try:
        with held_warnings() as notes:
            result, found = _asked(model, question, times * unit, unit, options)
    except (ff.UnsupportedError, ff.LimitError) as error:
        raise Refused(str(error)) from None
    if result.interval and options.get("engine") != "simulate":
        raise Refused(result.interval)
    for name, (values, errors) in found.items():
        assert not np.any(np.less(values, 0) | np.less(errors, 0)), (name, values, errors)
        assert name not in _ALWAYS_GIVEN or not np.isnan(values + errors).any(), (name, values)
    if "hidden_failures" in found:
        (hidden, error), (failures, other_error) = found["hidden_failures"], found["failures"]
        assert not np.any(hidden > failures + error + other_error), (hidden, failures)
    if options.get("engine") != "simulate" and not any("tolerance" in note for note in notes):
        # An answer could agree with anything by stating a large error.
        values, errors = next(iter(found.values()))
        assert np.all(errors <= _MOST_ERROR * values + ROUNDING), (values, errors)
    return found


def leading(model, question, **options):
    return next(iter(columns(model, question, **options).values()))


def _asked(model, question, times, unit, options):
    if question == "first":
        result = ff.analyze(model, times, **options)
        return result, {"unreliability": (result.unreliability, result.error)}
    if question == "mean":
        result = ff.mttf(model, **options)
        return result, {"mttf": (result.mttf / unit, result.error / unit)}
    if question == "point":
        result = ff.availability(model, times, **options)
        scales = {"downtime": 1 / unit, "frequency": unit, "failures": 1, "hidden_failures": 1}
        scales["cost"] = 1
        found = {"unavailability": (result.unavailability, result.error)}
    else:
        result = ff.steady_availability(model, **options)
        scales = dict.fromkeys(["frequency", "hidden_frequency", "cost_rate"], unit)
        found = {"steady unavailability": (result.unavailability, result.error)}
    for name, scale in scales.items():
        found[name] = getattr(result, name) * scale, getattr(result, f"{name}_error") * scale
    return result, found


def assert_within(first, second, allowed, what=""):
    """Equal infinities are within anything, and NaN is within nothing."""
    with np.errstate(invalid="ignore"):
        is_within = np.equal(first, second) | (
            np.abs(np.subtract(first, second)) <= allowed + 1e-50
        )
    assert np.all(is_within), (what, first, second, allowed)


def assert_agree(one, other, margin=1):
    """Two answers agree if they differ by no more than the errors that they state."""
    for name in one:
        first, first_error, second, second_error = map(np.atleast_1d, (*one[name], *other[name]))
        is_given = ~np.isnan([first, first_error, second, second_error]).any(axis=0)
        COUNTS["compared" if is_given.any() else "lacking"] += 1
        allowed = margin * (first_error + second_error) + ROUNDING * np.minimum(first, second)
        assert_within(first[is_given], second[is_given], allowed[is_given], name)
