"""Units and percent signs are part of the grammar, and each place checks its dimension."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import faultflow as ff
from faultflow.expressions import evaluate_number, parse
from faultflow.expressions.units import PURE, RATE, TIME, measured
from tests.support.comparing import near
from tests.support.texts import model_from

VALUES = {"coverage": 0.97, "n": 6, "life": 500}


def value_of(text, dimension, time_unit="h"):
    found = measured(text, time_unit, VALUES.__contains__)
    found.require(dimension, {"life": TIME}.get)
    return float(evaluate_number(parse(found.text), VALUES))


@pytest.mark.parametrize(
    ("text", "dimension", "value"),
    [
        ("1e-5 h^-1", RATE, 1e-5),
        ("1e-5 h^(-1)", RATE, 1e-5),
        ("3 y⁻¹", RATE, 3 / 8760),
        ("3 yr^−1", RATE, 3 / 8760),
        ("2*10^-2 /y", RATE, 0.02 / 8760),
        ("2*10^-2/y", RATE, 0.02 / 8760),
        ("2*10^(-2) per year", RATE, 0.02 / 8760),
        ("2*10^-2 1/y", RATE, 0.02 / 8760),
        ("2*10^-2 y^-1", RATE, 0.02 / 8760),
        ("(2*10^-2) /y", RATE, 0.02 / 8760),
        ("10^-n /y", RATE, 1e-6 / 8760),
        ("2.5*10^2 FIT", RATE, 2.5e-7),
        ("5 / 10^6 h", RATE, 5e-6),
        ("1/2 y", RATE, 0.5 / 8760),
        ("n / 20 y", RATE, 0.3 / 8760),
        ("(8 h)^-1", RATE, 1 / 8),
        ("5 %/y", RATE, 0.05 / 8760),
        ("5% per y", RATE, 0.05 / 8760),
        ("2 /d + 500 FIT", RATE, 1 / 12 + 5e-7),
        ("(100% - coverage) * 1000 FIT", RATE, 3e-8),
        ("10^2 d", TIME, 2400),
        ("2^3^2 min", TIME, 64 / 60),
        ("(1/2) y", TIME, 4380),
        ("(1 + 10^1 %) d", TIME, 26.4),
        ("1 / 1e-5 /h", TIME, 1e5),
        ("min(2 d, 30 min)", TIME, 0.5),
        ("sqrt(4 d^2)", TIME, 48),
        ("life * 50%", TIME, 250),
        ("3 y / 1 h", TIME, 26280),
        ("100% - coverage", PURE, 0.03),
        ("100 % - coverage", PURE, 0.03),
        ("100%-coverage", PURE, 0.03),
        ("1% + 2%", PURE, 0.03),
        ("50% * 50%", PURE, 0.25),
        ("(3 + 2)% + 0.1", PURE, 0.15),
        ("50 % -3 %", PURE, 0.47),
        ("5 % +3 %", PURE, 0.08),
        ("7 % 4", PURE, 3),
        ("7 % -4", PURE, 3),
        ("1 - exp(-2 /y * 6 mo)", PURE, 0.6321205588285577),
    ],
)
def test_a_quantity_has_its_plain_meaning(text, dimension, value):
    assert value_of(text, dimension) == near(value, rel=1e-13)


@pytest.mark.parametrize(
    ("text", "dimension", "cause"),
    [
        ("1e-5 h^-1", TIME, "a time is needed, and this is a rate"),
        ("1e-5 h-1", RATE, "a rate is needed, and this is a time"),
        ("2*10^2 h", RATE, "a rate is needed"),
        ("2 h^2", TIME, "to the power 2"),
        ("2 /h^2", RATE, "to the power -2"),
        ("1/2 h", TIME, "in brackets"),
        ("n/2 h", TIME, "a time is needed"),
        ("n/2 /y", RATE, "a rate is needed"),
        ("life * 2 h", TIME, "to the power 2"),
        ("3 h", PURE, "a plain number is needed"),
        ("10^(2 h)", TIME, "exponent"),
        ("2 h^0.5", TIME, "whole number"),
        ("2 h + 3 /h", TIME, "cannot be added"),
        ("1 y - 10%", TIME, "percentage cannot be added"),
        ("1/200 %", PURE, "divisor or of the quotient"),
        ("3 fortnights", TIME, "unknown unit"),
        ("2 /FIT", RATE, "rate already"),
    ],
)
def test_a_wrong_dimension_is_refused(text, dimension, cause):
    with pytest.raises(ff.InputError, match=cause):
        value_of(text, dimension)


HOURS = {"s": 1 / 3600, "min": 1 / 60, "h": 1, "d": 24, "wk": 168, "mo": 730, "y": 8760}


@given(
    st.integers(1, 99),
    st.integers(-9, 3),
    st.sampled_from(["{}e{}", "{}*10^{}", "{} * 10^({})", "({}*10^{})"]),
    st.sampled_from([" /{}", "/{}", " per {}", " 1/{}", " {}^-1"]),
    st.sampled_from(list(HOURS)),
    st.sampled_from(list(HOURS)),
)
def test_every_way_to_write_a_rate_gives_one_number(digits, power, number, per, unit, time_unit):
    text = number.format(digits, power) + per.format(unit)
    expected = digits * 10.0**power / HOURS[unit] * HOURS[time_unit]
    assert value_of(text, RATE, time_unit) == near(expected, rel=1e-13)


def test_a_percent_sign_means_the_same_in_a_stored_model():
    fault = {"name": "missed", "law": "dirac(0)", "probability": "100% - 97%"}
    assert ff.analyze(ff.Model(name="Stored", faults=[fault])).unreliability == near([0.03])


BARE = """
    parameters: {life: 1000, interval: 100, share: 0.5}
    types: {Unit: {parameters: {rate: 1e-3}, faults: {a: {rate: rate, test: {every: interval}}}}}
    parts: {unit: Unit}
    faults: {b: {mtbf: 2 * life}, c: {probability: share}, d: {rate: 1e-6 /h * life / 1 y}}
    failures: {f: unit.a and b and c and d}
"""


@pytest.mark.parametrize(
    ("name", "wrong", "right"),
    [
        ("life", "3 /y", "3 y"),
        ("interval", "1/2 y", "6 mo"),
        ("share", "3 /y", "3%"),
        ("Unit.rate", "3 y", "3 /y"),
    ],
)
def test_a_setting_with_a_unit_must_suit_the_uses_of_its_parameter(name, wrong, right):
    model = model_from(BARE)
    with pytest.raises(ff.InputError, match="is needed"):
        model.with_parameters({name: wrong})
    with pytest.raises(ff.InputError, match="is needed"):
        ff.sweep(model, {name: [wrong]}, [1])
    assert model.with_parameters({name: right}).values[name] == near(model.value_for(name, right))


def test_the_law_of_a_parameter_has_its_dimension():
    with pytest.raises(ff.InputError, match="a rate is needed"):
        model_from("parameters: {r: {value: 1 /y, uncertainty: 'uniform(1 y, 2 y)'}}")
    with pytest.raises(ff.InputError, match="a rate is needed"):
        ff.ModelBuilder("M", time_unit="h").parameter("r", "1 /y", "uniform(1 y, 2 y)")


def test_a_percentage_under_a_heading_with_a_unit_is_refused(written):
    with pytest.raises(ff.InputError, match="percentage"):
        ff.load(written("Name,Failure rate (/y)\na,5%", "parts.csv"))
