"""Property associations and names: each is used as it says, or is named to the user."""

import math

import pytest

import faultflow as ff
from tests.support.aadl_text import (
    FAIL_STOP,
    chance,
    device,
    fails_when,
    fixed,
    loaded,
    package,
    rate,
    sends,
    source,
)
from tests.support.comparing import near

ONE = "subcomponents d: device D; connections c: feature d.o -> o;"
PUMP = device("D", f"{FAIL_STOP} properties {fixed('Failure', 0.1)}")
BOX = "system B end B; system implementation B.i subcomponents d: device D; end B.i;"


@pytest.mark.parametrize(
    ("values", "asked", "expected"),
    [
        (fixed("f.ServiceOmission", 0.04), "ServiceOmission", 0.04),
        (fixed("o.ServiceOmission", 0.04), "ServiceError", 0.04),
        (fixed("f.ServiceOmission", 0.1) + fixed("f.ItemOmission", 0.2), "ServiceError", 0.28),
        (fixed("f.ServiceOmission", 0.1) + fixed("f.ItemOmission", 0.2), "ItemOmission", 0.2),
        (fixed("f.LateServiceStart", 0.1), "SequenceOmission", 0.1),
        (fixed("f", 0.1) + fixed("f.ServiceOmission", 0.04), "ServiceOmission", 0.04),
        (fixed("f", 0.1) + fixed("f.ServiceOmission", 0.04), "ServiceError", 0.1),
        (rate("f", 0.5) + rate("f.ServiceOmission", 0.2), "ServiceError", 1 - math.exp(-0.5)),
        (fixed("f.CommonErrors", 0.3), "ServiceOmission", 0.3),
    ],
)
def test_values_on_subtypes_and_sets(written, values, asked, expected):
    text = package(source("D", values, "{ServiceError}"), ONE, sends(f"{{{asked}}}"))
    assert chance(loaded(written, text)[0]) == near(expected)


def test_a_value_on_another_name_of_a_type(written):
    text = package(
        source("D", fixed("f.BadValue", 0.3), "{ValueError}"), ONE, sends("{ValueError}")
    )
    assert chance(loaded(written, text)[0]) == near(0.3)


def test_a_subtype_that_is_likelier_than_its_type_is_refused(written):
    unit = source("D", fixed("f", 0.1) + fixed("f.ServiceOmission", 0.4), "{ServiceError}")
    with pytest.raises(ff.UnsupportedError, match="give values to the subtypes alone"):
        loaded(written, package(unit, ONE, sends("{ServiceError}")))


def overridden(in_annex="", in_core=""):
    body = f"subcomponents b: system B.i; properties {in_core or 'none;'}"
    return package(PUMP + BOX, body, f"{fails_when('b.d.FailStop')} properties {in_annex}")


@pytest.mark.parametrize(
    "text",
    [
        overridden(fixed("^b.d@Failure", 0.3)),
        overridden(fixed("^b^d@Failure", 0.3)),
        overridden(fixed("^b^d.Failure", 0.3)),
        overridden(in_core=fixed("b.d@Failure", 0.3)),
        overridden(in_core=fixed("b.d annex EMV2 {** Failure **}", 0.3)),
        overridden(in_core=fixed("b.d.{emv2}**Failure", 0.3)),
    ],
)
def test_an_override_wins_however_it_is_written(written, text):
    model, warnings = loaded(written, text)
    assert chance(model) == near(0.3)
    assert "not used" not in warnings


@pytest.mark.parametrize(
    ("association", "named"),
    [
        (fixed("^b.d@Falure", 0.3), "Falure"),
        (fixed("^b.d@Failure.Gone", 0.3), "Gone"),
        (fixed("^b.d@Failure", 0.3).replace("Occurrence", "Occurence"), "OccurenceDistribution"),
    ],
)
def test_a_misspelt_override_of_a_value_in_use_is_refused(written, association, named):
    with pytest.raises(ff.UnsupportedError, match=f"{named}' is not declared"):
        loaded(written, overridden(association))


@pytest.mark.parametrize(
    ("association", "named"),
    [
        (fixed("^b.pump@Failure", 0.3), "'^b.pump@Failure'"),
        (fixed("^b.d@FailStop", 0.3), "of ^b.d@FailStop'"),
        (fixed("^b.d", 0.3), "of ^b.d'"),
        (fixed("ServiceOmission", 0.3), "'ServiceOmission'"),
        ("EMV2::ExposurePeriod => 10.0 applies to ^b.d@Failure;", "EMV2::ExposurePeriod"),
        (fixed("^b.d@Failure", 0.3) + fixed("^b.d@Failure", 0.1), "twice"),
    ],
)
def test_a_value_that_is_not_used_is_named(written, association, named):
    model, warnings = loaded(written, overridden(association))
    assert chance(model) == near(0.1)
    assert named in warnings


def heater(value, modes=""):
    errors = f"{FAIL_STOP} properties EMV2::OccurrenceDistribution => {value} applies to Failure;"
    return package("", modes, errors)


def test_a_rate_without_a_distribution_is_a_rate(written):
    text = heater("[OccurrenceRate => 1.0e-5;]")
    assert chance(loaded(written, text)[0], time=1000) == near(-math.expm1(-0.01))
    assert chance(loaded(written, text, dialect="osate")[0]) == near(1e-5)
    with pytest.raises(ff.UnsupportedError, match="both a rate and a probability"):
        loaded(written, heater("[OccurrenceRate => 1.0e-5; ProbabilityValue => 0.1;]"))


MODES = "modes rest: mode; run: initial mode;"
LOW, HIGH = "[ProbabilityValue => 0.1;]", "[ProbabilityValue => 0.4;]"


@pytest.mark.parametrize(
    ("value", "modes"),
    [
        (f"{LOW} in modes (rest), {HIGH} in modes (run)", MODES),
        (f"{LOW} in modes (rest), {HIGH}", MODES),
        (f"{LOW} in modes (rest), {HIGH}", f"{MODES} rest -[o]-> run;"),
        (f"{HIGH} in modes (rest, run)", f"{MODES} t: run -[o]-> rest;"),
    ],
)
def test_a_value_by_mode_is_that_of_the_mode_that_lasts(written, value, modes):
    assert chance(loaded(written, heater(value, modes))[0]) == near(0.4)


@pytest.mark.parametrize(
    ("value", "modes", "message"),
    [
        (f"{LOW} in modes (rest), {HIGH}", f"{MODES} t: run -[o]-> rest;", "mode that can change"),
        (f"{LOW} in modes (rest)", MODES, "value for the initial mode, 'run'"),
        (f"{LOW} in modes (rum), {HIGH}", MODES, "no mode 'rum'"),
    ],
)
def test_a_value_by_mode_in_doubt_is_refused(written, value, modes, message):
    with pytest.raises(ff.UnsupportedError, match=message):
        loaded(written, heater(value, modes))


def catalogue(name, value):
    unit = device("D", f"{FAIL_STOP} properties {fixed('Failure', value)}")
    return f"package {name} public {unit} device implementation D.i end D.i; end {name};\n"


def renamed(renames, kind):
    system = package(renames, f"subcomponents d: device {kind};", fails_when("d.FailStop"))
    return catalogue("Old::Stock", 0.1) + catalogue("Fresh", 0.2) + system


@pytest.mark.parametrize(
    ("renames", "kind"),
    [
        ("renames Old::Stock::all;", "D"),
        ("renames Old::Stock::all;", "D.i"),
        ("K renames package Old::Stock; renames Fresh::all;", "K::D.i"),
        ("V renames device Old::Stock::D;", "V"),
        ("V renames device Old::Stock::D; device implementation V.j end V.j;", "V.j"),
        ("renames device Old::Stock::D; device E extends D end E;", "E"),
    ],
)
def test_renames(written, renames, kind):
    assert chance(loaded(written, renamed(renames, kind))[0]) == near(0.1)


def test_a_name_from_two_packages_is_refused(written):
    with pytest.raises(ff.InputError, match="write its package before it"):
        loaded(written, renamed("renames Old::Stock::all; renames Fresh::all;", "D"))


def test_each_of_many_overrides_reaches_its_part(written):
    shares = [at * 1e-6 for at in range(1, 301)]
    parts = " ".join(f"d{at}: device D;" for at in range(len(shares)))
    states = ", ".join(f"d{at}.FailStop" for at in range(len(shares)))
    values = " ".join(fixed(f"^d{at}@Failure", share) for at, share in enumerate(shares))
    errors = f"{fails_when(f'1 ormore ({states})')} properties {values}"
    model, _ = loaded(written, package(PUMP, f"subcomponents {parts}", errors))
    assert chance(model) == near(1 - math.prod(1 - share for share in shares))


def test_an_association_for_another_mode_gives_way(written):
    twice = f"{HIGH} in modes (run) applies to Failure; EMV2::OccurrenceDistribution => {LOW}"
    model, warnings = loaded(written, heater(f"{twice} in modes (rest)", MODES))
    assert chance(model) == near(0.4)
    assert "twice" not in warnings

    override = fixed("^d@Failure", 0.3).replace("applies", "in modes (rest) applies")
    errors = f"{fails_when('d.FailStop')} properties {override}"
    text = package(PUMP, f"subcomponents d: device D; {MODES}", errors)
    assert chance(loaded(written, text)[0]) == near(0.1)
