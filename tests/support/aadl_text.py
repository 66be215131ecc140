"""Pieces of AADL text, from which tests put small models together."""

import faultflow as ff
from faultflow.errors import held_warnings

OMISSION = "{ServiceOmission}"
FAIL_STOP = "use behavior ErrorLibrary::FailStop;"


def fixed(target, value):
    return f"EMV2::OccurrenceDistribution => [ProbabilityValue => {value};] applies to {target};"


def rate(target, value):
    record = f"[ProbabilityValue => {value}; Distribution => Poisson;]"
    return f"EMV2::OccurrenceDistribution => {record} applies to {target};"


def annex(text):
    return f"annex EMV2 {{** use types ErrorLibrary, P; {text} **}};" if text else ""


def device(name, errors, features="i: in feature; o: out feature;"):
    return f"device {name} features {features} {annex(errors)} end {name};\n"


def source(name, values, types=OMISSION):
    """A device whose flow `f` sends errors from `o`."""
    flows = f"o: out propagation {types}; flows f: error source o;"
    return device(name, f"error propagations {flows} end propagations; properties {values}")


def package(declarations, body, errors="", library=""):
    """The system is `S.i`, with the feature `o`. The library has the types A and B."""
    return f"""package P public
    annex EMV2 {{** error types A: type; B: type; end types; {library} **}};
    {declarations}
    system S features o: out feature; end S;
    system implementation S.i {body} {annex(errors)} end S.i; end P;"""


def sends(types=OMISSION):
    return f"error propagations o: out propagation {types}; end propagations;"


def fails_when(condition):
    return f"{FAIL_STOP} composite error behavior states [{condition}]-> FailStop; end composite;"


def loaded(written, text, root="S.i", **options):
    """Return the model of a text, and all its warnings as one text."""
    with held_warnings() as warnings:
        model = ff.load(written(text, "model.aadl"), root=root, **options)
    return model, "\n".join(warnings)


def chance(model, failure=None, time=1.0):
    """Return the probability that a failure holds at a time."""
    if model.repairable:
        return ff.availability(model, [time], failure=failure).unavailability[0]
    times = [time] if model.depends_on_time else None
    return ff.analyze(model, times, failure=failure).unreliability[0]
