"""What engines hand back: the curves of a `Solution`, and the numbers of an `Answer`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from faultflow.numerics.curves import Curve, Source
from faultflow.results.estimate import ErrorKind, Estimate
from faultflow.results.verification import Verification
from faultflow.support.arrays import Floats

DOWNTIME = "downtime"
FREQUENCY = "frequency"
FAILURES = "failures"
HIDDEN_FAILURES = "hidden failures"
HIDDEN_FREQUENCY = "hidden frequency"
COST = "cost"
COST_RATE = "cost rate"
"""The names of the columns that a question with totals adds to its answer."""


@dataclass(frozen=True)
class ModuleReport:
    """Which engine solved the module whose top is `name`."""

    name: str
    engine: str
    detail: str = ""
    statistics: Mapping[str, float] = field(default_factory=dict)
    error_kind: ErrorKind = ErrorKind.COMPUTED


@dataclass(frozen=True)
class Answer:
    """The numbers about one target."""

    columns: Mapping[str, Estimate]
    """By name. The first is the figure of the question."""
    complement: Floats
    """1 minus the first column, computed on its own. NaN for a mean time."""
    modules: tuple[ModuleReport, ...]
    interval: str = ""
    """What the band of the first column is, if it has one."""
    verified: Verification | None = None

    def __getitem__(self, column: str) -> Estimate:
        return self.columns[column]

    @property
    def leading(self) -> Estimate:
        return next(iter(self.columns.values()))

    @property
    def engines(self) -> frozenset[str]:
        return frozenset(report.engine for report in self.modules)

    @property
    def engine(self) -> str:
        """The engines that ran, joined by `+`."""
        return "+".join(sorted(self.engines))

    def column_or_zero(self, name: str) -> Estimate:
        """A model without costs has no column for them."""
        size = self.leading.value.size
        return self.columns.get(name, Estimate(np.zeros(size), np.zeros(size)))

    def with_columns(self, columns: Mapping[str, Estimate]) -> "Answer":
        return replace(self, columns={**self.columns, **columns})


class Gap(Enum):
    """Why a solution is an interval."""

    OPEN_ORDER = auto()
    """The model is nondeterministic, and the ends are the best and the worst case."""
    TRUNCATION = auto()
    """The model is too large, and the ends are guaranteed bounds."""


class Reason(NamedTuple):
    gap: Gap
    text: str


@dataclass(frozen=True)
class Solution:
    """Two curves that enclose that of a module. They are one object if there is no interval."""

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
        """Build both curves from those of some parts. That must be monotone, unless all are exact."""
        lower = build([part.lower for part in parts])
        is_exact = all(part.is_exact for part in parts)
        upper = lower if is_exact else build([part.upper for part in parts])
        inherited = (report for part in parts for report in part.reports)
        reasons = tuple(reason for part in parts for reason in part.reasons)
        return cls(lower, upper, (*reports, *inherited), reasons)

    @property
    def is_exact(self) -> bool:
        return self.lower is self.upper

    @property
    def error_kind(self) -> ErrorKind:
        """What the errors of its curves are."""
        return ErrorKind.weakest(*{report.error_kind for report in self.reports})

    def mark_hidden(self, share: float) -> None:
        """Note on its curves which share of their failures hidden faults cause."""
        for curve in (self.lower, self.upper):
            if isinstance(curve, Source):
                curve.hidden_share = share

    def reasons_for(self, gap: Gap) -> list[str]:
        return list(dict.fromkeys(reason.text for reason in self.reasons if reason.gap is gap))
