"""The probability that a failure has occurred by each time."""

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from faultflow.analysis.mttf import MeanTime
from faultflow.analysis.results import IntervalResult, described_interval
from faultflow.metamodel import Model
from faultflow.planning.answering import answer
from faultflow.questions import FirstFailure, Options
from faultflow.results import Chart
from faultflow.results.verification import Verification
from faultflow.support.arrays import Floats


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Unreliability(IntervalResult):
    """The probability that the failure has occurred by each time."""

    times: Floats
    unreliability: Floats
    reliability: Floats
    """1 - unreliability, computed on its own, and so accurate when it is tiny."""
    error: Floats
    """The absolute error of `unreliability`."""
    mean: MeanTime | None = None

    @property
    def title(self) -> str:
        return self.titled("Unreliability of")

    def figures(self) -> dict[str, Any]:
        own = {"times": self.times, "unreliability": self.unreliability, "error": self.error}
        return own | self.band()

    def details(self) -> dict[str, Any]:
        if self.mean is None:
            return super().details()
        return super().details() | {"mttf": self.mean.mttf, "mttf_error": self.mean.error}

    def remarks(self) -> list[str]:
        if self.mean is None:
            return self.method()
        mean = f"Mean time to failure: {self.mean.mttf:.7g} (error {self.mean.error:.1g})"
        return [mean, *self.method()]

    def charts(self) -> list[Chart]:
        title = f"Time to '{self.failure}'"
        return [self.chart_of(title, self.times, "unreliability", self.unreliability)]

    def with_mean(self, mean: MeanTime) -> "Unreliability":
        """Return both answers as one result, which is verified only as far as both are."""
        checks = [check for check in (self.verified, mean.verified) if check]
        return replace(self, mean=mean, verified=Verification.of_all(checks) if checks else None)


def analyze(
    model: Model,
    times: ArrayLike | None = None,
    *,
    failure: str | None = None,
    engine: str = "auto",
    rtol: float | None = None,
    repair: bool = True,
    seed: int | None = None,
    executor: Executor | None = None,
    verify: bool = False,
) -> Unreliability:
    """The probability that the system has failed by each time.

    Parameters
    ----------
    model
        The system.
    times
        When to report: numbers in the model's unit, or texts such as `10y`. They have no effect on
        accuracy. A model in which nothing depends on time needs none.
    failure
        The event to analyse. By default, the model's top.
    engine
        `auto`, or the name of the one engine to use. That one really runs, or refuses.
    rtol
        The relative tolerance: by default 1e-6, and 0.01 for a simulation.
    repair
        Whether the repairs before the first failure count.
    seed, executor
        For a simulation: its seed, by default a random one that is reported, and where it runs.
    verify
        Whether to answer again by an independent method, and say in `verified` whether the two
        agree.

    Returns
    -------
    The `unreliability` and the `reliability` at each time, with the absolute `error`.

    Examples
    --------
    >>> import faultflow as ff
    >>> result = ff.analyze(ff.example("cardiac-assist"), [1], verify=True)
    >>> round(float(result.unreliability[0]), 7), result.verified.agrees
    (0.6579003, True)
    """
    points = model.times(times)
    name = model.target(failure)
    options = Options(engine, rtol, seed, executor, verify)
    asked = model if repair else model.without_repair()
    (found,) = answer(asked, [name], FirstFailure(points), options)
    return Unreliability(
        **described_interval(model, name, found, is_single=False),
        times=points,
        unreliability=found.leading.value,
        reliability=found.complement,
    )
