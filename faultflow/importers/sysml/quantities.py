"""The units in values of SysML v2, and whether two values are one and the same quantity."""

import math
import re
from fractions import Fraction

from faultflow.expressions import evaluate_number, parse
from faultflow.importers.sysml.elements import SysmlElement
from faultflow.support.units import FIT, HOURS

_RATES = {"FIT": FIT, "fpmh": Fraction(1, 10**6)}
"""Per hour."""
_UNIT = re.compile(r"\(1 (/?\w+)\)")
_ROUNDING = 1e-14
"""Equal formulas with roots or powers may differ by this share in floating point."""


def unit_text(written: str, holder: SysmlElement) -> str:
    """Return one of a unit, in the model language."""
    plain = re.sub(r"\w+::|[()]", "", written)
    inverse = re.fullmatch(r"1/(\w+)|(\w+?)(?:\^-1|\*\*-1|⁻¹)", plain)
    time = (inverse[1] or inverse[2]) if inverse else plain
    if time in HOURS:
        return f"1 /{time}" if inverse else f"1 {time}"
    if plain in _RATES:
        return f"1 {plain}"
    if plain in ("Hz", "hertz"):
        return "1 /s"
    raise holder.error(
        f"[{written}] is no unit of time or of a rate; use s, min, h, d, 1/h, Hz, FIT or fpmh"
    )


def has_unit(text: str) -> bool:
    """True if a value in the model language has a unit that `unit_text` wrote."""
    return bool(_UNIT.search(text))


def are_equal(first: str, second: str) -> bool:
    """True if two values are the same quantity. A bare number is in hours, or per hour."""
    # A time and a rate of the same size in hours differ in minutes, so both are compared.
    units = ("h", "min") if has_unit(first) and has_unit(second) else ("h",)
    return first == second or all(
        math.isclose(_size(first, unit), _size(second, unit), rel_tol=_ROUNDING) for unit in units
    )


def _size(text: str, time_unit: str) -> float:
    """Return a value as a number, with all its times in one unit."""
    sizes = {name: hours / HOURS[time_unit] for name, hours in HOURS.items()}
    sizes |= {f"/{name}": 1 / size for name, size in sizes.items()}
    sizes |= {name: rate * HOURS[time_unit] for name, rate in _RATES.items()}
    return float(evaluate_number(parse(_UNIT.sub(r'"\1"', text)), sizes))
