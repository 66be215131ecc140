"""The safety integrity of a function whose faults are hidden until a proof test."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from faultflow.analysis.results import ModelResult, described
from faultflow.errors import InputError, held_warnings, quoted, warn
from faultflow.logic.detection import arises_in_time, can_stay_for_good, is_always_hidden
from faultflow.logic.kinds import INSTANT, Basic, Delay
from faultflow.metamodel import Gate, Model
from faultflow.metamodel.features import Feature
from faultflow.numerics.schedules import common_period, instants_of
from faultflow.planning.answering import answer
from faultflow.planning.contract import Module
from faultflow.planning.solution import DOWNTIME, HIDDEN_FAILURES, HIDDEN_FREQUENCY, Answer
from faultflow.questions import AtTimes, LongRun, Options
from faultflow.results import Chart, Sheet
from faultflow.results.result import Tabular, time_label
from faultflow.support.arrays import Floats
from faultflow.support.units import hours_in

PFD_AVG = "pfd_avg"
PFH = "pfh"
_MOST_SUBSYSTEMS = 40
_LOW_DEMAND = (1e-1, 1e-2, 1e-3, 1e-4)
_HIGH_DEMAND = (1e-5, 1e-6, 1e-7, 1e-8)
"""What a measure must be below for SIL 1, 2, 3 and 4: IEC 61508-1, tables 2 and 3."""
_NEAR_EDGE = 0.01
_ASSUMPTIONS = (
    "PFDavg is the mean probability that the top holds. Repair times count in it.",
    "PFH counts the failures that the occurrence of a hidden fault completes: one that waits for a "
    "test or an inspection, or has no repair. A last failure that is diagnosed is taken to shut the "
    "plant down safely, as in IEC 61508-6.",
    "A test takes no time, does no harm and renews no unit that works. A repair is as good as new.",
    "A band is that of the value plus its error. It is the probabilistic target of IEC 61508-1 "
    "alone, and says nothing of architectural constraints or of systematic capability.",
)


class Integrity(NamedTuple):
    pfd_avg: float
    pfd_avg_error: float
    pfh: float
    pfh_error: float

    @classmethod
    def of(cls, found: Answer) -> "Integrity":
        return cls(*found[PFD_AVG].single(), *found[PFH].single())


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Sil(ModelResult, Tabular):
    pfd_avg: float
    pfd_avg_error: float
    pfh: float
    """Per hour, whatever the model's unit."""
    pfh_error: float
    until: float | None
    """None for the long run."""
    has_bands: bool = True
    """False for the long run of a function in which a fault can stay for good."""
    subsystems: dict[str, Integrity]
    """Each of the events that fail the top alone, solved by itself."""
    assumptions: tuple[str, ...]
    sawtooth: Callable[[], Chart] = field(compare=False)

    @property
    def sil_low_demand(self) -> int | None:
        return _band(self.pfd_avg + self.pfd_avg_error, _LOW_DEMAND) if self.has_bands else None

    @property
    def sil_high_demand(self) -> int | None:
        return _band(self.pfh + self.pfh_error, _HIGH_DEMAND) if self.has_bands else None

    @property
    def title(self) -> str:
        span = "in the long run" if self.until is None else f"until {self.until:g} {self.time_unit}"
        return f"Safety integrity against '{self.failure}', {span.strip()}"

    def figures(self) -> dict[str, Any]:
        return {
            "pfd_avg": self.pfd_avg,
            "pfd_avg_error": self.pfd_avg_error,
            "sil_low_demand": self.sil_low_demand,
            "pfh": self.pfh,
            "pfh_error": self.pfh_error,
            "sil_high_demand": self.sil_high_demand,
        }

    def _shares(self) -> dict[str, dict[str, float]]:
        """Return each subsystem's share of their sum, which exceeds the top's where they overlap."""
        pfd = sum(own.pfd_avg for own in self.subsystems.values())
        pfh = sum(own.pfh for own in self.subsystems.values())
        return {
            name: {
                "pfd_avg": own.pfd_avg,
                "pfd_share": own.pfd_avg / pfd if pfd else math.nan,
                "pfh": own.pfh,
                "pfh_share": own.pfh / pfh if pfh else math.nan,
            }
            for name, own in sorted(self.subsystems.items(), key=lambda item: -item[1].pfd_avg)
        }

    def details(self) -> dict[str, Any]:
        own = {"until": self.until, "subsystems": self._shares(), "assumptions": self.assumptions}
        return super().details() | own

    def sheets(self) -> list[Sheet]:
        shares = self._shares()
        rows = {
            key: [row[key] for row in shares.values()] for key in next(iter(shares.values()), ())
        }
        parts = [Sheet.of("Subsystems, each by itself", {"subsystem": list(shares), **rows})]
        notes = Sheet("Assumptions", [], [], [*self.assumptions, *self.method()])
        return [self.sheet(), *(parts if shares else []), notes]

    def charts(self) -> list[Chart]:
        return [self.sawtooth()]


def _band(value: float, bounds: tuple[float, ...]) -> int | None:
    return None if math.isnan(value) else sum(value < bound for bound in bounds)


def sil(
    model: Model,
    until: float | str | None = None,
    *,
    failure: str | None = None,
    engine: str = "auto",
    rtol: float | None = None,
    seed: int | None = None,
    executor: Executor | None = None,
    verify: bool = False,
) -> Sil:
    """The average probability of failure on demand, the frequency per hour, and their SIL bands.

    Parameters
    ----------
    model
        The safety function. Its top is that it cannot act.
    until
        The end of the mission. By default, the long run.
    failure, engine, rtol, seed, executor, verify
        As for `availability`.

    Returns
    -------
    `pfd_avg` and `pfh` with their errors, `sil_low_demand` and `sil_high_demand` from 0 to 4, the
    `subsystems` and the `assumptions`. Its plot is the sawtooth.

    Examples
    --------
    >>> import faultflow as ff
    >>> valve = ff.ComponentType("Valve").fault("stuck", rate="2000 FIT", test={"every": "1 y"})
    >>> found = ff.sil(valve.build())
    >>> f"{found.pfd_avg:.4e}", found.sil_low_demand
    ('8.7091e-03', 2)
    """
    name = model.target(failure)
    ends = None if until is None else model.times(until)[:1]
    end = None if ends is None else ends.item()
    options = Options(engine, rtol, seed, executor)
    module = Module.of(model, name)
    found = integrity(model, name, ends, replace(options, verify=verify))
    whole = Integrity.of(found)
    has_bands = end is not None or not _lasting(module)
    caveats = [*_caveats(module, end), *(_near_edges(whole) if has_bands else ())]
    if math.isnan(whole.pfh) and not _has_delays(module):
        caveats.append("this method gives no PFH here; try the engine direct, or simulate")
    for caveat in caveats:
        warn(caveat)
    with held_warnings():
        subsystems = {
            part: Integrity.of(integrity(model, part, ends, options))
            for part in _subsystems(model.expanded, name)
        }
    return Sil(
        **described(model, name, found),
        until=end,
        has_bands=has_bands,
        subsystems=subsystems,
        assumptions=(*_ASSUMPTIONS, *(f"{caveat[0].upper()}{caveat[1:]}." for caveat in caveats)),
        sawtooth=lambda: _sawtooth(module, end, whole.pfd_avg, engine),
        **whole._asdict(),
    )


def integrity(model: Model, name: str, ends: Floats | None, options: Options) -> Answer:
    """Return an answer with the columns PFDavg and PFH: over some missions, or in the long run."""
    has_pfh = not _has_delays(Module.of(model, name))
    question: AtTimes | LongRun
    if ends is None:
        question = LongRun(with_totals=True, with_hidden=has_pfh)
        down, failing, per_time = LongRun.figure, HIDDEN_FREQUENCY, np.ones(1)
    elif ends.all():
        question = AtTimes(ends, with_totals=True, with_hidden=has_pfh)
        down, failing, per_time = DOWNTIME, HIDDEN_FAILURES, 1 / ends
    else:
        raise InputError("the end of the mission must be positive")
    checked = (down, failing) if has_pfh else (down,)
    (found,) = answer(model, [name], question, replace(options, vouch_for=checked))
    per_hour = per_time / float(hours_in(model.time_unit or "h")) if has_pfh else math.nan
    return found.with_columns({PFD_AVG: found[down] * per_time, PFH: found[failing] * per_hour})


def _has_delays(module: Module) -> bool:
    return any(isinstance(node.kind, Delay) and node in module.returning for node in module.nodes)


def _lasting(module: Module) -> list[str]:
    """Return the faults that can occur and then stay for good."""
    return [node.name for node in module.nodes if arises_in_time(node) and can_stay_for_good(node)]


def no_long_run(module: Module) -> str | None:
    """Return why the long run says nothing of this safety function, if so."""
    lasting = _lasting(module)
    if not lasting:
        return None
    return (
        f"what no test finds or nothing repairs stays for good: {quoted(lasting)}. "
        "The long run then says nothing of safety, and has no SIL band; give --until"
    )


def _caveats(module: Module, until: float | None) -> list[str]:
    faults = [node for node in module.nodes if isinstance(node.kind, Basic) and node.probability]
    caveats = []
    if until is None and (cause := no_long_run(module)):
        caveats.append(cause)
    can_hide = (f.varying or (arises_in_time(f) and is_always_hidden(f)) for f in faults)
    if not (Feature.RULES in module.uses or _lasting(module) or any(can_hide)):
        caveats.append("no fault is hidden until a test, so PFH is 0 by its definition")
    if given := [f.name for f in faults if f.law == INSTANT and not f.varying]:
        caveats.append(
            f"a fault with only a probability has no rate, so PFH counts it only as a "
            f"condition for others: {quoted(given)}"
        )
    if _has_delays(module):
        caveats.append("a delay lies between a fault and the top, so there is no PFH")
    if not module.model.time_unit:
        caveats.append("the model states no unit of time, so hours are assumed")
    return caveats


def _near_edges(measures: Integrity) -> Iterator[str]:
    """Yield a caveat for each measure that a small change of the data would put into another band."""
    for name, value, bounds in (
        ("PFDavg", measures.pfd_avg, _LOW_DEMAND),
        ("PFH", measures.pfh, _HIGH_DEMAND),
    ):
        for level, bound in enumerate(bounds, 1):
            if abs(value - bound) <= _NEAR_EDGE * bound:
                yield (
                    f"{name} is {value:.4g}, within {_NEAR_EDGE:.0%} of {bound:g}, "
                    f"the edge of the band of SIL {level}"
                )


def _subsystems(model: Model, top: str) -> list[str]:
    """Return the inputs of the first OR beneath the top that has several."""
    name = top
    while True:
        event = model.events[name]
        causes = list(dict.fromkeys(model.causes[name]))
        is_or = event.kind == "or" if isinstance(event, Gate) else event.noun != "network"
        if not is_or or len(causes) != 1:
            return causes if is_or and len(causes) <= _MOST_SUBSYSTEMS else []
        (name,) = causes


def _sawtooth(module: Module, until: float | None, mean: float, engine: str) -> Chart:
    """Return the chart of PFD(t), with a point on each side of every test."""
    model = module.model
    schedules = sorted({schedule for node in module.nodes for schedule in node.schedules})
    periods = [schedule.every for schedule in schedules] or [
        8760 / float(hours_in(model.time_unit or "h"))
    ]
    end = until or 3 * min(common_period(periods) or math.inf, 4 * max(periods))
    tests = instants_of(schedules, end)[0][:500]
    times = np.unique([*np.linspace(0, end, 400), *tests, *tests * (1 - 1e-9)])
    with held_warnings():
        pfd = answer(model, [module.name], AtTimes(times), Options(engine))[0].leading.value
    label = "PFDavg" if until else "PFDavg in the long run"
    peak = pfd.max()
    bands = {
        f"SIL {level} below {bound:g}": bound
        for level, bound in enumerate(_LOW_DEMAND, 1)
        if peak / 30 < bound < 3 * peak
    }
    return Chart(
        f"Probability of '{module.name}' on demand",
        times,
        {"PFD(t)": pfd},
        time_label(model.time_unit),
        "probability",
        levels={f"{label}: {mean:.3g}": mean, **bands},
    )
