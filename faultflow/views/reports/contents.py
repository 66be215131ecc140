"""What a report says about a model.

A part that cannot be computed says why, and the rest stands.
"""

import hashlib
from collections.abc import Callable, Sequence
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from faultflow.analysis.availability import availability
from faultflow.analysis.cut_sets import cut_sets
from faultflow.analysis.failure_modes import failure_modes
from faultflow.analysis.importance import DEFAULT_MEASURES, importance
from faultflow.analysis.mttf import mttf
from faultflow.analysis.results import ModelResult
from faultflow.analysis.sequences import sequences
from faultflow.analysis.sil import sil
from faultflow.analysis.steady_availability import steady_availability
from faultflow.analysis.unreliability import analyze
from faultflow.errors import LimitError, UnsupportedError, collected_warnings
from faultflow.exporters import file_text
from faultflow.metamodel import Model
from faultflow.results import Result, Sheet
from faultflow.results.chart import Bars
from faultflow.support.arrays import Floats
from faultflow.support.files import PathLike, read_bytes
from faultflow.version import __version__
from faultflow.views.drawing import draw, tree_pages
from faultflow.views.reports.document import CutSetTable, Item, Report, Section
from faultflow.views.reports.inputs import input_tables

Found = TypeVar("Found")
_CUT_SETS = 25
_CONTRIBUTORS = 5
_TIMES_SHOWN = 11
_MOST_BLOCKS = 60


class ReportWriter:
    def __init__(
        self, model: Model, times: Floats, failure: str | None, rtol: float | None, verify: bool
    ) -> None:
        self._model = model
        self._times = times if model.depends_on_time else times[-1:]
        self._end = float(times[-1])
        self._unit = f" {model.time_unit}" if model.time_unit else ""
        self._when = f" at {self._end:g}{self._unit}" if model.depends_on_time else ""
        is_about_sequences = bool(model.initiating_events) and failure is None
        self._target = None if is_about_sequences else model.target(failure)
        self._verify = verify
        self._options: dict[str, Any] = {"failure": self._target, "rtol": rtol, "verify": verify}
        self._figures: list[tuple[str, float | str, float | None]] = []
        self._leaders: Sheet | None = None
        self._warnings: list[str] = []
        self._assumptions = _assumptions(model)
        self._methods: list[tuple[str, str, str]] = []
        self._sections: list[Section] = []

    def document(self, files: Sequence[PathLike], notes: Sequence[str]) -> Report:
        model = self._model
        if self._target is None:
            self._sequences()
        else:
            self._first_failure()
            self._availability()
            self._integrity()
            self._importance()
            self._cut_sets()
            self._effects()
        self._drawings()
        self._add("Inputs", *input_tables(model))
        self._method(files)

        names, values, errors = zip(*self._figures) if self._figures else ((), (), ())
        figures = Sheet.of("", {"figure": names, "value": values, "error": errors})
        subject = f"'{self._target}'" if self._target else "the event trees"
        return Report(
            model.name,
            model.description,
            f"Analysis of {subject} by faultflow {__version__}, {date.today().isoformat()}",
            [figures, *filter(None, [self._leaders])],
            list(dict.fromkeys([*notes, *self._warnings])),
            list(dict.fromkeys(self._assumptions)),
            self._sections,
        )

    def _tried(self, what: str, compute: Callable[[], Found]) -> Found | None:
        found = None
        with collected_warnings() as told:
            try:
                found = compute()
            except (UnsupportedError, LimitError) as error:
                self._warnings.append(f"Not computed: {what}: {error}")
        self._warnings += told
        checked = found.verified if isinstance(found, Result) else None
        if isinstance(found, ModelResult) or checked:
            how = (
                "; ".join(found.method()) if isinstance(found, ModelResult) else "decision diagrams"
            )
            self._methods.append((what, how, checked.statement if checked else ""))
        return found

    def _add(self, title: str, *items: Item) -> None:
        if items:
            self._sections.append(Section(title, list(items)))

    def _curve(self, result: Any) -> list[Item]:
        if self._times.size == 1:
            return []
        sheet = result.sheet()
        chosen = np.unique(np.linspace(0, self._times.size - 1, _TIMES_SHOWN).round().astype(int))
        kept = [at for at, name in enumerate(sheet.header) if not name.endswith("_error")]
        columns = [np.asarray(sheet.columns[at])[chosen] for at in kept]
        return [*result.charts(), Sheet(sheet.title, [sheet.header[at] for at in kept], columns)]

    def _first_failure(self) -> None:
        model = self._model
        found = self._tried("unreliability", lambda: analyze(model, self._times, **self._options))
        if found:
            name = f"Unreliability{self._when}" if model.depends_on_time else "Probability"
            self._figures.append((name, float(found.unreliability[-1]), float(found.error[-1])))
            self._add("Unreliability", *self._curve(found))
        if model.depends_on_time and (
            mean := self._tried("mean time to failure", lambda: mttf(model, **self._options))
        ):
            unit = f" ({model.time_unit})" if model.time_unit else ""
            self._figures.append((f"Mean time to failure{unit}", mean.mttf, mean.error))

    def _availability(self) -> None:
        model = self._model
        if not model.repairable:
            return
        items: list[Item] = []
        if found := self._tried(
            "availability", lambda: availability(model, self._times, **self._options)
        ):
            self._figures.append(
                (
                    f"Unavailability{self._when}",
                    float(found.unavailability[-1]),
                    float(found.error[-1]),
                )
            )
            # A line between the times would hide the teeth of tests; the next section draws those.
            is_tested = any(fault.test for fault in model.faults)
            items += [
                item for item in self._curve(found) if isinstance(item, Sheet) or not is_tested
            ]
        if steady := self._tried("long run", lambda: steady_availability(model, **self._options)):
            self._figures.append(
                ("Unavailability in the long run", steady.unavailability, steady.error)
            )
            sheet = steady.sheet()
            rows = {
                "figure": [name.replace("_", " ") for name in sheet.header],
                "value": [c[0] for c in sheet.columns],
            }
            items.append(Sheet.of(sheet.title, rows))
        self._add("Availability", *items)

    def _integrity(self) -> None:
        if not any(fault.test for fault in self._model.faults):
            return
        found = self._tried(
            "safety integrity", lambda: sil(self._model, self._end or None, **self._options)
        )
        if found:
            fields = found.fields()
            self._figures[:0] = [
                (f"PFDavg over {self._end:g}{self._unit}", found.pfd_avg, found.pfd_avg_error),
                ("PFH, per hour", found.pfh, found.pfh_error),
                *(
                    (key.replace("sil_", "SIL for ").replace("_", " "), str(fields[key]), None)
                    for key in fields
                    if key.startswith("sil_")
                ),
            ]
            self._assumptions += found.assumptions
            tables = [Sheet(s.title, s.header, s.columns) for s in found.sheets() if s.header]
            self._add("Safety integrity", *(self._tried("sawtooth", found.charts) or ()), *tables)

    def _importance(self) -> None:
        items: list[Item] = []
        columns: dict[str, dict[str, Floats]] = {}
        for measure in DEFAULT_MEASURES:
            found = self._tried(
                f"{measure} importance",
                partial(importance, self._model, self._times, [measure], **self._options),
            )
            if found:
                columns[measure] = {
                    name: found[measure][name][-1:] for name in found.ranking(measure)
                }
                items.append(
                    Bars(
                        f"{measure} importance{self._when}",
                        self._times[-1:],
                        columns[measure],
                        measure,
                        "",
                    )
                )
                items += found.charts() if self._times.size > 1 else []
        if not columns:
            return
        names = list(list(columns.values())[-1])
        table = {"fault": names} | {
            m: [float(rows[name][0]) for name in names] for m, rows in columns.items()
        }
        self._set_leaders(table)
        heading = "Importance for the unavailability" if self._model.repairable else "Importance"
        self._add(heading, *items, Sheet.of(f"Ranking{self._when}", table))

    def _set_leaders(self, table: dict[str, Any]) -> None:
        leading = {key: column[:_CONTRIBUTORS] for key, column in table.items()}
        events = [self._model.events.get(name) for name in leading["fault"]]
        descriptions = [event.description if event else "" for event in events]
        described = (
            {"fault": leading["fault"], "description": descriptions} if any(descriptions) else {}
        )
        self._leaders = Sheet.of(f"Leading contributors{self._when}", described | leading)

    def _cut_sets(self) -> None:
        model = self._model
        time = self._end if model.has_fault_probabilities else None
        options: dict[str, Any] = {
            "failure": self._target,
            "time": time,
            "limit": _CUT_SETS,
            "verify": self._verify,
        }
        found = self._tried("the ranking of cut sets", lambda: cut_sets(model, **options))
        if not found and time is not None:
            options["time"] = None
            found = self._tried("cut sets", lambda: cut_sets(model, **options))
        if found:
            self._add("Minimal cut sets", CutSetTable(found.sheet(), found.cut_sets or []))

    def _effects(self) -> None:
        if found := self._tried(
            "failure modes", lambda: failure_modes(self._model, self._end, failure=self._target)
        ):
            sheet = found.sheet()
            self._add(sheet.title, Sheet("", sheet.header, sheet.columns, sheet.notes))

    def _sequences(self) -> None:
        def solved(**extras: Any) -> Any:
            return sequences(self._model, self._end, verify=self._verify, **extras)

        # The total of a whole tree is its frequency whatever fails, so the rarest end is ranked.
        if not (plain := self._tried("sequences", solved)):
            return
        ends = plain.end_states
        worst = min(ends, key=lambda name: ends[name] or np.inf, default=None)
        found = (
            self._tried(
                "cut sets and importance",
                lambda: solved(of=worst, cut_sets=_CUT_SETS, importance=True),
            )
            or plain
        )
        per = f", per {found.unit}" if found.unit else ""
        for name, value in (*ends.items(), (None, found.total)):
            error = sum(row.error for row in found.rows if name in (None, row.end_state))
            self._figures.append(
                (f"End state {name}{per}" if name else f"All sequences{per}", value, error)
            )
        how = (
            "one decision diagram for all paths"
            if found.statistics["nodes"]
            else "each path by the engines"
        )
        self._methods.append(("values of sequences", how, ""))
        items: list[Item] = [
            CutSetTable(sheet, [one.faults for one in found.cut_sets])
            if "faults" in sheet.header
            else sheet
            for sheet in found.sheets()
        ]
        if found.influences:
            shares = found.importance["criticality"]
            self._set_leaders(
                {"fault": [*shares], f"criticality for {worst or 'the total'}": [*shares.values()]}
            )
            rows = {name: np.array([share]) for name, share in shares.items()}
            items.insert(
                -1,
                Bars(
                    f"criticality for {worst or 'the total'}",
                    self._times[-1:],
                    rows,
                    "criticality",
                    "",
                ),
            )
        self._add("Sequences", *items)

    def _drawings(self) -> None:
        model = self._model
        if self._target is None and (
            trees := self._tried("event tree drawing", lambda: draw(model, "events"))
        ):
            self._add("Event trees", trees)
        asked = [name for tree in model.event_trees for name in tree.events]
        tops = [self._target] if self._target else list(dict.fromkeys(asked))
        if tops and (
            pages := self._tried("fault tree", lambda: tree_pages(model, tops, self._end))
        ):
            legend = (
                f"P is the probability that an event holds{self._when}. "
                "A triangle refers to the sheet of "
                "the tree with that number, and R marks a fault that stands in several places."
            )
            self._add("Fault tree", legend, pages)
        if 1 < len(model.components) <= _MOST_BLOCKS:
            self._add("Structure", draw(model, "structure"))

    def _method(self, files: Sequence[PathLike]) -> None:
        what, how, checks = zip(*dict.fromkeys(self._methods)) if self._methods else ((), (), ())
        methods = {"figure": what, "engines": how} | (
            {"second method": checks} if any(checks) else {}
        )
        contents = {Path(path).name: read_bytes(path) for path in files}
        contents["the model as analysed, in its native format"] = file_text(self._model).encode()
        hashes = {
            "file": [*contents],
            "SHA-256": [hashlib.sha256(data).hexdigest() for data in contents.values()],
        }
        counts = ", ".join(f"{count:,} {what}" for what, count in self._model.counts().items())
        self._add(
            "Method",
            f"The model has {counts}. Each error is absolute: "
            "for an exact engine an estimate of the "
            "numerical error with a margin, and for a simulation half of a 95% "
            "confidence interval.",
            Sheet.of("Engines", methods),
            Sheet.of("Sources", hashes),
        )


def _assumptions(model: Model) -> list[str]:
    unit = model.time_unit
    model = model.expanded
    repaired = len(model.repairable)
    uncertain = any(parameter.uncertainty for parameter in model.parameters)
    statements = {
        "Faults are independent, except where the model couples them.": True,
        "All components are new at time 0.": model.depends_on_time,
        f"Times are in {unit}, and rates per {unit}.": unit and model.depends_on_time,
        "The model states no unit of time.": not unit and model.depends_on_time,
        "No fault is repaired.": model.depends_on_time
        and not repaired
        and not model.rules
        and not model.varying,
        f"A repair makes a unit as good as new; {repaired:,} of {len(model.faults):,} "
        "faults have one.": repaired,
        "Uncertain parameters are at their stated values.": uncertain,
        f"Spares and ties follow the {model.dialect} dialect.": any(
            g.kind in ("spare", "pand", "por") for g in model.gates
        ),
    }
    return [text for text, applies in statements.items() if applies]
