"""What an engine hands back: a curve, or two curves with the reasons why they may differ."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

from faultflow.numerics.curves import Curve, Source


@dataclass(frozen=True)
class ModuleReport:
    """Which engine solved the module whose top is `name`."""

    name: str
    engine: str
    detail: str = ""
    statistics: Mapping[str, Any] = field(default_factory=dict)


class Gap(Enum):
    """Why an answer is an interval."""

    OPEN_ORDER = auto()
    """The model is nondeterministic, and the ends are the best and the worst case."""
    TRUNCATION = auto()
    """The model is too large, and the ends are guaranteed bounds."""


class Reason(NamedTuple):
    gap: Gap
    text: str


@dataclass(frozen=True)
class Solution:
    """The two curves are one object if the answer is no interval."""

    lower: Curve
    upper: Curve
    reports: tuple[ModuleReport, ...] = ()
    reasons: tuple[Reason, ...] = ()

    @classmethod
    def exact(cls, curve: Curve, *reports: ModuleReport) -> "Solution":
        return cls(curve, curve, reports)

    @classmethod
    def joined(
        cls, build: Callable[[list[Curve]], Curve], parts: list["Solution"], *reports: ModuleReport
    ) -> "Solution":
        """`build` must be monotone, unless all parts are exact."""
        lower = build([part.lower for part in parts])
        is_exact = all(part.is_exact for part in parts)
        upper = lower if is_exact else build([part.upper for part in parts])
        inherited = (report for part in parts for report in part.reports)
        reasons = tuple(reason for part in parts for reason in part.reasons)
        return cls(lower, upper, (*reports, *inherited), reasons)

    @property
    def is_exact(self) -> bool:
        return self.lower is self.upper

    def mark_hidden(self, share: float) -> None:
        """Note on its curves which share of their failures hidden faults cause."""
        for curve in (self.lower, self.upper):
            if isinstance(curve, Source):
                curve.hidden_share = share

    def reasons_for(self, gap: Gap) -> list[str]:
        return list(dict.fromkeys(reason.text for reason in self.reasons if reason.gap is gap))
