"""What the results of all questions about a model have in common."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from faultflow.metamodel import Model
from faultflow.planning.solution import Answer, ModuleReport
from faultflow.results import Chart
from faultflow.results.estimate import ErrorKind
from faultflow.results.result import Tabular, Verifiable, time_label
from faultflow.support.arrays import Floats

_MOST_MODULES_SHOWN = 8


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ModelResult(Verifiable):
    """A result about one event, which says how it was found."""

    failure: str
    modules: Sequence[ModuleReport]
    time_unit: str = ""
    error_kind: ErrorKind = ErrorKind.COMPUTED

    @property
    def engine(self) -> str:
        """The engines that ran, joined by `+`."""
        return "+".join(sorted({module.engine for module in self.modules}))

    def details(self) -> dict[str, Any]:
        return {
            "failure": self.failure,
            "engine": self.engine,
            "modules": [asdict(module) for module in self.modules],
            "error_kind": self.error_kind,
        }

    def method(self) -> list[str]:
        """Return lines that say what the error is, and which engine ran where."""
        return [f"The error is {self.error_kind.meaning}", *self._engine_lines()]

    def _engine_lines(self) -> list[str]:
        def described(module: ModuleReport) -> str:
            detail = f" ({module.detail})" if module.detail else ""
            return f"'{module.name}': {module.engine}{detail}"

        if len(self.modules) <= _MOST_MODULES_SHOWN:
            return [f"Engine for {described(module)}" for module in self.modules]
        counts = Counter(module.engine for module in self.modules)
        lines = ["Modules: " + ", ".join(f"{n:,} by {engine}" for engine, n in counts.items())]
        largest = max(self.modules, key=lambda module: max(module.statistics.values(), default=0))
        return [*lines, f"The largest is {described(largest)}"] if largest.statistics else lines


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class IntervalResult(ModelResult, Tabular):
    """A table whose leading figure may be an interval."""

    lower: Any = None
    upper: Any = None
    interval: str = ""
    """What `lower` and `upper` are, where the answer is an interval."""

    def band(self) -> dict[str, Any]:
        return {} if self.lower is None else {"lower": self.lower, "upper": self.upper}

    def titled(self, start: str) -> str:
        unit = f" (time in {self.time_unit})" if self.time_unit else ""
        return f"{start} '{self.failure}'{unit}"

    def details(self) -> dict[str, Any]:
        return super().details() | ({"interval": self.interval} if self.interval else {})

    def method(self) -> list[str]:
        return ([f"Lower and upper: {self.interval}"] if self.interval else []) + super().method()

    def remarks(self) -> list[str]:
        return self.method()

    def cost_remarks(self, kind: ErrorKind) -> list[str]:
        """Return a line on the error of a cost, if that is of another kind than the leading one."""
        is_weaker = ErrorKind.weakest(kind, self.error_kind) is not self.error_kind
        return [f"The error of the cost is {kind.meaning}"] if is_weaker else []

    def chart_of(self, title: str, times: Floats, name: str, values: Floats) -> Chart:
        """Return the curve of the leading figure, within its interval if it has one."""
        band = None if self.lower is None else (self.lower, self.upper)
        return Chart(
            title, times, {name: values}, time_label(self.time_unit), name, band, "interval"
        )


def described(model: Model, name: str, found: Answer) -> dict[str, Any]:
    """Return the fields of a `ModelResult`, from the answer about an event."""
    return {
        "failure": name,
        "time_unit": model.time_unit,
        "modules": found.modules,
        "error_kind": found.leading.kind,
        "verified": found.verified,
    }


def described_interval(
    model: Model, name: str, found: Answer, *, is_single: bool
) -> dict[str, Any]:
    """Return the fields of an `IntervalResult`, with the `error`: arrays, or else single numbers."""
    leading = found.leading
    numbers = {"error": leading.error, **(leading.band._asdict() if leading.band else {})}
    if is_single:
        numbers = {key: values.item() for key, values in numbers.items()}
    return {**described(model, name, found), **numbers, "interval": found.interval}
