"""What the results of all questions about a model have in common, and how a second engine checks
one.
"""

from abc import abstractmethod
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, TypeVar

from faultflow.errors import one_of
from faultflow.planning.answers import Answer, answered
from faultflow.planning.contract import Module, Question, Request
from faultflow.planning.engines.simulate import Simulation
from faultflow.planning.inquiry import Inquiry
from faultflow.planning.long_run import averaged, long_run_request
from faultflow.planning.solution import ModuleReport, Solution
from faultflow.results.result import Verifiable
from faultflow.results.verification import SIMULATION_MARGIN, Comparison, Range, Verification

_MOST_MODULES_SHOWN = 8


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ModelResult(Verifiable):
    failure: str
    modules: Sequence[ModuleReport]
    time_unit: str = ""

    @property
    def engine(self) -> str:
        """The engines that ran, joined by `+`."""
        return "+".join(sorted({module.engine for module in self.modules}))

    def fields(self) -> dict[str, Any]:
        return {
            "failure": self.failure,
            "engine": self.engine,
            "modules": [asdict(m) for m in self.modules],
        }

    def method(self) -> list[str]:
        """Lines that say which engine ran where."""
        lines = [
            f"'{m.name}': {m.engine}" + (f" ({m.detail})" if m.detail else "") for m in self.modules
        ]
        if len(lines) > _MOST_MODULES_SHOWN:
            counts = Counter(module.engine for module in self.modules)
            largest = max(
                self.modules, key=lambda module: max(module.statistics.values(), default=0)
            )
            notable = (
                [f"The largest is {lines[self.modules.index(largest)]}"]
                if largest.statistics
                else []
            )
            return [
                "Modules: "
                + ", ".join(f"{count:,} by {engine}" for engine, count in counts.items()),
                *notable,
            ]
        return [f"Engine for {line}" for line in lines]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class IntervalResult(ModelResult):
    lower: Any = None
    upper: Any = None
    interval: str = ""
    """What `lower` and `upper` are, where the answer is an interval."""

    @abstractmethod
    def ranges(self) -> dict[str, Range]:
        """Where each column lies, given its error."""

    def range_of(self, values: Any, errors: Any, is_main: bool = True) -> Range:
        """The band belongs to the main column. Of the others, only the worst case is then known."""
        if any(report.engine == "simulate" for report in self.modules):
            return Range.around(values, SIMULATION_MARGIN * errors)
        if self.lower is None:
            return Range.around(values, errors)
        lower, upper = (self.lower, self.upper) if is_main else (0 * values, values)
        return Range(Range.around(lower, errors).lower, Range.around(upper, errors).upper)

    def band(self) -> dict[str, Any]:
        return {} if self.lower is None else {"lower": self.lower, "upper": self.upper}

    def titled(self, start: str) -> str:
        return f"{start} '{self.failure}'" + (
            f" (time in {self.time_unit})" if self.time_unit else ""
        )

    def fields(self) -> dict[str, Any]:
        return {**super().fields(), **({"interval": self.interval} if self.interval else {})}

    def method(self) -> list[str]:
        return ([f"Lower and upper: {self.interval}"] if self.interval else []) + super().method()


def interval_fields(answer: Answer, single: bool = False) -> dict[str, Any]:
    """The fields of an `IntervalResult`: arrays over the times, or single numbers."""
    numbers = {"error": answer.error, **dict(zip(("lower", "upper"), answer.band or ()))}
    shaped = {name: float(values[0]) if single else values for name, values in numbers.items()}
    return {**shaped, "modules": answer.modules, "interval": answer.interval}


Checked = TypeVar("Checked", bound=IntervalResult)


Verify = bool | Collection[str]
"""Whether to check an answer; or its figures, as `ranges` names them, that the check is about."""


def answered_and_checked(inquiry: Inquiry[Checked], engine: str, verify: Verify) -> Checked:
    """The answer, with what a second method says of it. By default its first figure leads."""
    result = inquiry.answered_by(engine)
    if not verify:
        return result
    figures = list(result.ranges())
    named = [verify] if isinstance(verify, str) else verify
    leading = figures[:1]
    if isinstance(named, Collection):
        leading = [one_of(name, figures, "figure") for name in named]
    opinion = inquiry.second_opinion({report.engine for report in result.modules})
    if opinion is None:
        cause = f"no method that is independent of {result.engine} takes this question"
        return replace(result, verified=Verification.impossible(cause))

    name, second = opinion
    compared = [result, second]
    if result.interval == second.interval:
        # Both give the worst case of an open order, so those ends must agree.
        compared = [replace(one, lower=None) for one in compared]
    own, others = (one.ranges() for one in compared)
    comparisons = [Comparison(what, own[what], others[what]) for what in own]
    return replace(result, verified=Verification.of(name, comparisons, leading))


def second_probability(
    module: Module, request: Request, used: set[str]
) -> tuple[str, Range] | None:
    """Where a method that is independent of those used puts the probability of the top, with its
    name.
    """

    is_long_run = request.question is Question.LONG_RUN
    if is_long_run:
        request = long_run_request(module, request.rtol)

    def from_solution(solution: Solution) -> Range:
        answer = (
            averaged(solution, request).answer
            if is_long_run
            else answered(solution, request.times, request.rtol)
        )
        lower = answer.band[0] if answer.band else answer.value
        return Range(
            Range.around(lower, answer.error).lower, Range.around(answer.value, answer.error).upper
        )

    def from_simulation(simulation: Simulation) -> Range:
        answer = (simulation.long_run() if is_long_run else simulation.over_time())[0]
        return Range.around(answer.value, SIMULATION_MARGIN * answer.error)

    return Inquiry(module, request, from_solution, from_simulation).second_opinion(used)
