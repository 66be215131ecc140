"""The attributes of a basic event in a Galileo file."""

import math
from collections.abc import Mapping
from typing import Any

from faultflow.errors import InputError, UnsupportedError, located, suggestion, warn
from faultflow.expressions import evaluate_number, names_in, parse
from faultflow.importers.records import number

_KNOWN = (
    "lambda",
    "dorm",
    "prob",
    "phases",
    "shape",
    "rate",
    "mean",
    "stddev",
    "res",
    "repair",
    "prio",
    "cov",
    "repl",
    "interval",
)
_REFUSED = {"maintain": "maintenance rates", "aph": "external phase-type files"}


def quantity(text: str, parameters: Mapping[str, float]) -> tuple[float | str, float]:
    """What to store, which is the text if it uses parameters, and its value."""
    if parameters and "," not in text and names_in(parse(text)):
        return text, float(evaluate_number(parse(text), parameters))
    return (number(text),) * 2


def basic_event(
    attributes: dict[str, str], parameters: Mapping[str, float], dialect: str
) -> dict[str, Any]:
    """The fields of its fault."""
    stored = dict[str, Any]()
    value = dict[str, float]()
    for key, text in attributes.items():
        if key in _REFUSED and text.strip("0.") != "":
            raise UnsupportedError(f"'{key}': {_REFUSED[key]} are not supported")
        if key not in (*_KNOWN, *_REFUSED):
            raise InputError(f"unknown attribute '{key}'{suggestion(key, _KNOWN)}")
        with located(key):
            stored[key], value[key] = quantity(text, parameters)
        most = 1 if key in ("prob", "res", "cov") else math.inf
        if key not in ("mean", "prio") and not 0 <= value[key] <= most:
            raise InputError(
                f"{key}={text}: it must {'lie between 0 and 1' if most == 1 else 'not be negative'}"
            )
    if value.get("repl", 1) != 1:
        raise UnsupportedError("'repl' must be 1; list the copies as basic events of their own")
    if value.get("cov", 0) not in (0, 1):
        raise UnsupportedError(
            "'cov': imperfect coverage has no agreed meaning here; write it as a pdep"
        )
    if value.get("res"):
        warn("`res` restores a share of the failures at once, as in DFTCalc; Storm ignores it")
    if "prob" in value and "lambda" not in value and dialect == "coral":
        warn("`prob` alone fails at time 0, as in Storm; DFTCalc would add a rate of 1")
    fields = {
        "law": _law(stored, value),
        "probability": stored.get("prob", 1),
        "restoration": stored.get("res", 0),
        "dormancy": stored.get("dorm", int(dialect == "storm")),
        "priority": value.get("prio", 0),
    }
    if 1 <= value.get("interval", 0) < value.get("phases", 1):
        fields["threshold"] = value["interval"]
    fields["dormancy is default"] = "dorm" not in value and fields["law"] not in (None, "dirac(0)")
    return {**fields, "repair": f"exp({stored['repair']})" if value.get("repair") else None}


def _law(stored: dict[str, Any], value: dict[str, float]) -> str | None:
    match sorted(value.keys() & {"lambda", "phases", "shape", "rate", "mean", "stddev"}):
        case ["lambda"] | ["lambda", "phases"] if not value["lambda"]:
            return None
        case ["lambda"] | ["lambda", "phases"]:
            phases = value.get("phases", 1)
            return (
                f"exp({stored['lambda']})"
                if phases == 1
                else f"erlang({phases:g},{stored['lambda']})"
            )
        case ["rate", "shape"]:
            return f"weibull({stored['shape']},{stored['rate']})"
        case ["mean", "stddev"]:
            return f"lognormal({stored['mean']},{stored['stddev']})"
        case [] if "prob" in value:
            return "dirac(0)"
    raise InputError(
        "it needs one law: lambda (with phases), shape and rate, mean and stddev, or prob"
    )
