"""What the analysis of event trees returns."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from faultflow.planning.shared_diagram import Influence
from faultflow.results import Sheet
from faultflow.results.estimate import ErrorKind
from faultflow.results.result import Verifiable
from faultflow.support.arrays import Floats

_PERCENTILES = (5, 50, 95)
_APPROXIMATIONS = ("rare_event", "upper_bound")
_MEASURES = ("birnbaum", "criticality", "raw", "rrw")


class Row(NamedTuple):
    initiator: str
    sequence: str
    end_state: str
    value: float
    error: float
    rare_event: float | None = None
    upper_bound: float | None = None


class CutSet(NamedTuple):
    value: float
    initiator: str
    sequence: str
    faults: tuple[str, ...]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Sequences(Verifiable):
    """Cut sets, importance and samples are those of the `chosen` sequence or end state, or of all."""

    rows: list[Row]
    united: dict[str, float] = field(default_factory=dict)
    """The value of each end state whose sequences overlap, and so must not be added."""
    unbalanced: dict[str, float] = field(default_factory=dict)
    """For each initiating event whose paths do not add up to 1, what they add up to."""
    chosen: str | None = None
    unit: str = ""
    """That of time, if the values are frequencies."""
    cut_sets: list[CutSet] | None = None
    influences: dict[str, Influence] | None = None
    samples: Floats | None = None
    seed: int | None = None
    statistics: dict[str, int] = field(default_factory=dict)
    error_kind: ErrorKind = ErrorKind.COMPUTED

    @property
    def sequences(self) -> dict[str, dict[str, float]]:
        """By initiating event and sequence."""
        return self._nested([row.value for row in self.rows])

    @property
    def total(self) -> float:
        return sum(row.value for row in self.rows)

    @property
    def end_states(self) -> dict[str, float]:
        totals: dict[str, float] = defaultdict(float)
        for row in self.rows:
            if row.end_state:
                totals[row.end_state] += row.value
        return {**totals, **self.united}

    @property
    def chosen_value(self) -> float:
        if self.chosen in self.united:
            return self.united[self.chosen]
        return sum(
            row.value for row in self.rows if self.chosen in (None, row.sequence, row.end_state)
        )

    @property
    def importance(self) -> dict[str, dict[str, float]]:
        """By measure and fault, the most critical first."""
        ranked = sorted((self.influences or {}).items(), key=lambda item: (-item[1].loss, item[0]))
        rows = np.array([influence for _, influence in ranked]).reshape(-1, len(Influence._fields))
        slope, _, loss, sure, absent = rows.T
        value = np.float64(self.chosen_value)
        with np.errstate(divide="ignore", invalid="ignore"):
            columns = slope, loss / value, sure / value, value / absent
        names = [name for name, _ in ranked]
        return {
            measure: dict(zip(names, column.tolist()))
            for measure, column in zip(_MEASURES, columns)
        }

    @property
    def uncertainty(self) -> dict[str, float]:
        if self.samples is None:
            return {}
        levels = {f"{level}%": float(np.percentile(self.samples, level)) for level in _PERCENTILES}
        return {"mean": float(self.samples.mean()), **levels}

    def _nested(self, values: Sequence[float]) -> dict[str, dict[str, float]]:
        """Return one value for each row, by initiating event and sequence."""
        found: dict[str, dict[str, float]] = defaultdict(dict)
        for row, value in zip(self.rows, values):
            found[row.initiator][row.sequence] = value
        return dict(found)

    def _columns(self) -> dict[str, list[Any]]:
        """Return the fields of the rows, without those that no row has."""
        columns = dict(zip(Row._fields, map(list, zip(*self.rows))))
        return {name: own for name, own in columns.items() if set(own) - {None, ""}}

    def fields(self) -> dict[str, Any]:
        columns = self._columns()
        found = {"sequences": self.sequences, "total": self.total, "end_states": self.end_states}
        numbers = (name for name in ("error", *_APPROXIMATIONS) if name in columns)
        found |= {name: self._nested(columns[name]) for name in numbers}
        if self.cut_sets is not None:
            found["cut_sets"] = [cut_set._asdict() for cut_set in self.cut_sets]
        if self.influences is not None:
            found["importance"] = self.importance
        if self.samples is not None:
            found |= {"uncertainty": self.uncertainty, "seed": self.seed}
        return {**found, "error_kind": self.error_kind, "statistics": self.statistics}

    def sheet(self) -> Sheet:
        columns = self._columns()
        per = f" per {self.unit}" if self.unit else ""
        notes = [f"Total: {self.total:.6g}{per}"]
        notes += [
            f"Total of {name}: {sum(columns[name]):.6g}"
            for name in _APPROXIMATIONS
            if name in columns
        ]
        notes.append(f"The error is {self.error_kind.meaning}")
        return Sheet.of(f"Sequences{per}", columns, notes)

    def sheets(self) -> list[Sheet]:
        subject = f"'{self.chosen}'" if self.chosen else "the total"
        sheets = [self.sheet()]
        if ends := self.end_states:
            sheets.append(Sheet.of("End states", {"end_state": [*ends], "value": [*ends.values()]}))
        if self.cut_sets:
            columns: dict[str, Any] = dict(zip(CutSet._fields, map(list, zip(*self.cut_sets))))
            columns["faults"] = [", ".join(faults) for faults in columns["faults"]]
            sheets.append(Sheet.of(f"Leading cut sets of {subject}", columns))
        if self.influences:
            measures = {name: [*values.values()] for name, values in self.importance.items()}
            sheets.append(
                Sheet.of(
                    f"Importance for {subject}", {"fault": [*self.importance["raw"]], **measures}
                )
            )
        if self.samples is not None:
            spread = {name: [value] for name, value in self.uncertainty.items()}
            notes = [f"{self.samples.size:,} samples, seed {self.seed}"]
            sheets.append(Sheet.of(f"Uncertainty of {subject}", spread, notes))
        return sheets
