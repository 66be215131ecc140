"""What the analyses of a model return."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from faultflow.arrays import Floats
from faultflow.errors import InputError, quoted
from faultflow.presentation import Chart, Result, Sheet
from faultflow.presentation.result import time_label

_MOST_MODULES_SHOWN = 8
_MOST_TIME_COLUMNS = 6


@dataclass(frozen=True)
class ModuleReport:
    """Which engine solved the module whose top is `name`."""

    name: str
    engine: str
    detail: str = ""
    statistics: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ModelResult(Result):
    failure: str
    modules: Sequence[ModuleReport]
    time_unit: str = ""

    @property
    def engine(self) -> str:
        """The engines that ran, joined by `+`."""
        return "+".join(sorted({module.engine for module in self.modules}))

    def fields(self) -> dict[str, Any]:
        return {"failure": self.failure, "engine": self.engine, "modules": [asdict(m) for m in self.modules]}

    def method(self) -> list[str]:
        """Lines that say which engine ran where."""
        lines = [f"'{m.name}': {m.engine}" + (f" ({m.detail})" if m.detail else "") for m in self.modules]
        if len(lines) > _MOST_MODULES_SHOWN:
            counts = Counter(module.engine for module in self.modules)
            largest = max(self.modules, key=lambda module: max(module.statistics.values(), default=0))
            notable = [f"The largest is {lines[self.modules.index(largest)]}"] * bool(largest.statistics)
            return ["Modules: " + ", ".join(f"{count:,} by {engine}" for engine, count in counts.items()), *notable]
        return [f"Engine for {line}" for line in lines]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class IntervalResult(ModelResult):
    lower: Any = None
    upper: Any = None
    interval: str = ""
    """What `lower` and `upper` are, where the answer is an interval."""

    def band(self) -> dict[str, Any]:
        return {} if self.lower is None else {"lower": self.lower, "upper": self.upper}

    def titled(self, start: str) -> str:
        return f"{start} '{self.failure}'" + (f" (time in {self.time_unit})" if self.time_unit else "")

    def fields(self) -> dict[str, Any]:
        return {**super().fields(), **({"interval": self.interval} if self.interval else {})}

    def method(self) -> list[str]:
        return [f"Lower and upper: {self.interval}"] * bool(self.interval) + super().method()


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class MeanTime(IntervalResult):
    """The mean time to failure: infinite unless the failure is certain."""

    mttf: float
    error: float

    def __float__(self) -> float:
        return self.mttf

    def fields(self) -> dict[str, Any]:
        return {**super().fields(), "mttf": self.mttf, "error": self.error, **self.band()}

    def sheet(self) -> Sheet:
        values = {"mttf": self.mttf, "error": self.error, **self.band()}
        return Sheet.of(self.titled("Mean time to"), {name: [value] for name, value in values.items()}, self.method())


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Unreliability(IntervalResult):
    """The probability that the failure has occurred by each time."""

    times: Floats
    unreliability: Floats
    reliability: Floats
    """1 - unreliability, computed on its own, and so accurate when it is tiny."""
    error: Floats
    """A bound on the absolute error of `unreliability`."""
    mean: MeanTime | None = None

    def _columns(self) -> dict[str, Any]:
        return {"unreliability": self.unreliability, "error": self.error, **self.band()}

    def fields(self) -> dict[str, Any]:
        mean = {"mttf": self.mean.mttf, "mttf_error": self.mean.error} if self.mean is not None else {}
        return {**super().fields(), "times": self.times, **self._columns(), **mean}

    def sheet(self) -> Sheet:
        notes = []
        if self.mean is not None:
            notes.append(f"Mean time to failure: {self.mean.mttf:.7g} (error {self.mean.error:.1g})")
        return Sheet.of(
            self.titled("Unreliability of"), {"time": self.times, **self._columns()}, [*notes, *self.method()]
        )

    def charts(self) -> list[Chart]:
        band = None if self.lower is None or self.upper is None else (self.lower, self.upper)
        series, x_label = {"unreliability": self.unreliability}, time_label(self.time_unit)
        return [Chart(f"Time to '{self.failure}'", self.times, series, x_label, "unreliability", band, "interval")]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Importance(ModelResult):
    """`result[measure][fault]` is an array over the times. An undefined value, such as 0/0, is NaN."""

    times: Floats
    measures: dict[str, dict[str, Floats]]
    relative_error: float
    absolute_error: float = 0.0
    """Where a value is a difference, it has this error on top of the relative one; a ratio has it over its divisor."""
    by: str = "fault"

    def __getitem__(self, measure: str) -> dict[str, Floats]:
        if measure not in self.measures:
            raise InputError(f"'{measure}' was not asked for; this result has {quoted(self.measures)}")
        return self.measures[measure]

    def __iter__(self) -> Iterator[str]:
        return iter(self.measures)

    def ranking(self, measure: str, at: int = -1) -> list[str]:
        """The names, most important first, at the time with index `at`."""
        values = {name: np.nan_to_num(row[at], nan=-np.inf) for name, row in self[measure].items()}
        return sorted(values, key=lambda name: -values[name])

    def fields(self) -> dict[str, Any]:
        own = {"times": self.times, "by": self.by, "measures": self.measures, "relative_error": self.relative_error}
        return {**super().fields(), **own, "absolute_error": self.absolute_error}

    def sheet(self) -> Sheet:
        names = list(next(iter(self.measures.values())))
        values = {m: np.array([rows[name] for name in names]).ravel() for m, rows in self.measures.items()}
        keys = {self.by: [name for name in names for _ in self.times], "time": np.tile(self.times, len(names))}
        return Sheet.of(f"Importance for '{self.failure}'", {**keys, **values})

    def sheets(self) -> list[Sheet]:
        shown = np.unique(np.linspace(0, self.times.size - 1, _MOST_TIME_COLUMNS).round().astype(int))
        notes = [
            f"Relative error at most {self.relative_error:.1g}"
            + f", plus {self.absolute_error:.1g}" * bool(self.absolute_error),
            *self.method(),
        ]
        if shown.size < self.times.size:
            notes.append(f"{shown.size} of {self.times.size:,} times are shown; CSV and JSON have all")
        sheets: list[Sheet] = []
        for measure, rows in self.measures.items():
            names = self.ranking(measure, int(self.times.argmax()))
            header = [self.by, *(f"t={self.times[at]:.12g}" for at in shown)]
            columns = [names, *([rows[name][at] for name in names] for at in shown)]
            is_last = len(sheets) == len(self.measures) - 1
            sheets.append(Sheet(f"{measure} importance for '{self.failure}'", header, columns, notes * is_last))
        return sheets

    def charts(self) -> list[Chart]:
        x_label = time_label(self.time_unit)
        return [Chart(f"{m} importance", self.times, rows, x_label, m) for m, rows in self.measures.items()]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CutSets(Result):
    failure: str
    count: int
    """How many minimal cut sets pass the filters."""
    cut_sets: list[tuple[str, ...]] | None
    """None if they were only counted."""
    probabilities: list[float] | None = None
    """The product of each set's fault probabilities, if a time was given."""

    def __iter__(self) -> Iterator[tuple[str, ...]]:
        if self.cut_sets is None:
            raise InputError("these cut sets were only counted")
        return iter(self.cut_sets)

    def fields(self) -> dict[str, Any]:
        listed = {"cut_sets": self.cut_sets, "probabilities": self.probabilities}
        return {"failure": self.failure, "count": self.count, **{k: v for k, v in listed.items() if v is not None}}

    def sheet(self) -> Sheet:
        title = f"Minimal cut sets of '{self.failure}'"
        if self.cut_sets is None:
            return Sheet.of(title, {"count": [self.count]})
        columns: dict[str, Any] = {"order": [len(faults) for faults in self.cut_sets]}
        if self.probabilities is not None:
            columns["probability"] = self.probabilities
        columns["faults"] = [", ".join(faults) for faults in self.cut_sets]
        listed = "" if len(self.cut_sets) == self.count else f", of which {len(self.cut_sets):,} are listed"
        return Sheet.of(title, columns, [f"{self.count:,} minimal cut sets{listed}"])
