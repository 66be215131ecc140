"""Proof tests, planned replacements and inspections."""

from typing import Any

from faultflow.metamodel.element import Element, LawText, Quantity


def as_tuple(value: Any) -> Any:
    """One entry may stand alone."""
    return () if value is None else (value,) if isinstance(value, dict | Element) else value


class ProofTest(Element):
    """Looks for a hidden fault at `first`, and then again and again. It renews no unit that works.

    Each occurrence of the fault draws one uniform number, and is found if that is below the
    coverage. So a partial test finds a subset of what a fuller one finds.
    """

    noun = "test"

    every: Quantity
    first: Quantity | None = None
    """By default, after one interval."""
    coverage: Quantity = 1.0
    cost: Quantity = 0.0


class Replacement(Element):
    """Makes a unit that is up as good as new: at an `age`, or else at each multiple of `every`."""

    noun = "replacement"

    age: Quantity | None = None
    every: Quantity | None = None
    takes: LawText = "dirac(0)"
    """The fault holds for this long."""
    cost: Quantity = 0.0


class Inspection(Element):
    """An inspection module, as in DFTCalc. It has one clock, which runs whatever fails.

    Its flag is raised when an input fails, or when a fault completes the phase of its `threshold`.
    At an inspection with the flag up, the flag drops and all its faults become as good as new: at
    once, or after their repair time. They are repaired in no other way.
    """

    noun = "inspection"

    name: str
    inputs: tuple[str, ...]
    every: LawText
    """The time between inspections: dirac(T), or a phase-type law such as erlang(2, 4)."""
