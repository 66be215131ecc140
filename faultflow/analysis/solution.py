"""What a planner is asked, and what each engine hands back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from faultflow.analysis.results import ModuleReport
from faultflow.arrays import Floats
from faultflow.curves import Curve

BOUNDS = "guaranteed bounds: "
"""How the reason for an interval starts, unless that is nondeterminism."""

Question = Literal["first", "point", "steady"]
"""Whether the top has ever failed by a time, is down at a time, or is down in the long run."""


@dataclass(frozen=True)
class Request:
    question: Question
    times: Floats
    rtol: float
    engine: str = "auto"


@dataclass(frozen=True)
class Solution:
    """The two curves are one object if the answer is no interval."""

    lower: Curve
    upper: Curve
    reports: tuple[ModuleReport, ...] = ()
    reasons: tuple[str, ...] = ()
    """Why it may be an interval."""

    @classmethod
    def exact(cls, curve: Curve, *reports: ModuleReport) -> "Solution":
        return cls(curve, curve, reports)

    @property
    def is_exact(self) -> bool:
        return self.lower is self.upper

    @classmethod
    def joined(
        cls, build: Callable[[list[Curve]], Curve], parts: list["Solution"], *reports: ModuleReport
    ) -> "Solution":
        """`build` must be monotone, unless all parts are exact."""
        lower = build([part.lower for part in parts])
        upper = lower if all(part.is_exact for part in parts) else build([part.upper for part in parts])
        inherited = (report for part in parts for report in part.reports)
        return cls(lower, upper, (*reports, *inherited), tuple(reason for part in parts for reason in part.reasons))
