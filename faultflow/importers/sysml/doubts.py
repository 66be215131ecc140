"""Statements of SysML v2 that are not followed, matched against the values that are read.

Such a statement matters only if it may give a value to a feature that the analysis reads. Parts
are read on demand, so the statement and the reading may be met in either order.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from faultflow.errors import InputError, warn
from faultflow.importers.sysml.elements import SysmlElement

Target = SysmlElement | str
"""A feature, or its name where the feature itself cannot be found."""


class Doubt(NamedTuple):
    """What to tell the user of a statement that is not followed."""

    message: str
    is_grave: bool
    """True if the statement plainly means its target, and false if that is only possible."""
    may_contradict: bool = False
    """True if the value that it gives may be a fixed one, which no other value overrides."""


class Doubts:
    """Refuses or warns as soon as a feature is both read and in doubt."""

    def __init__(self) -> None:
        self._doubts: dict[Target, list[Doubt]] = defaultdict(list)
        self._readings: dict[bool, set[Target]] = {False: set(), True: set()}
        self._warn = cache(warn)

    def add(self, targets: Iterable[Target], doubt: Doubt) -> None:
        """Note a statement that may give a value to any of the targets."""
        for target in targets:
            self._doubts[target].append(doubt)
            for is_fixed, read in self._readings.items():
                if target in read:
                    self._report(doubt, is_fixed)

    def note_reading(self, targets: Iterable[Target], is_fixed: bool) -> None:
        """Note the features that a value was read from, and whether `=` states that value."""
        for target in targets:
            if target not in self._readings[is_fixed]:
                for doubt in self._doubts.get(target, ()):
                    self._report(doubt, is_fixed)
                self._readings[is_fixed].add(target)

    def _report(self, doubt: Doubt, is_fixed: bool) -> None:
        """A binding would override a default, but could only contradict a fixed value."""
        if doubt.is_grave and not is_fixed:
            raise InputError(doubt.message)
        if doubt.may_contradict or not is_fixed:
            self._warn(doubt.message)
