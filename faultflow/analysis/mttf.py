"""The mean time until a failure first occurs."""

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from faultflow import questions
from faultflow.analysis.results import IntervalResult, described_interval
from faultflow.metamodel import Model
from faultflow.planning.answering import answer
from faultflow.questions import Options


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class MeanTime(IntervalResult):
    """The mean time to failure: infinite unless the failure is certain."""

    mttf: float
    error: float

    def __float__(self) -> float:
        return self.mttf

    @property
    def title(self) -> str:
        return self.titled("Mean time to")

    def figures(self) -> dict[str, Any]:
        return {"mttf": self.mttf, "error": self.error, **self.band()}


def mttf(
    model: Model,
    *,
    failure: str | None = None,
    engine: str = "auto",
    rtol: float | None = None,
    repair: bool = True,
    seed: int | None = None,
    executor: Executor | None = None,
    verify: bool = False,
) -> MeanTime:
    """The mean time to the first failure, which is infinite unless the failure is certain.

    Parameters
    ----------
    model
        The system.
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
    The `mttf`, with its absolute `error`.

    Examples
    --------
    >>> import faultflow as ff
    >>> pair = ff.ModelBuilder("Pair")
    >>> both = pair.gate("Both", pair.fault("A", "exp(0.01)") & pair.fault("B", "exp(0.01)"))
    >>> round(ff.mttf(pair.build(both)).mttf, 4)
    150.0
    """
    name = model.target(failure)
    options = Options(engine, rtol, seed, executor, verify)
    asked = model if repair else model.without_repair()
    (found,) = answer(asked, [name], questions.MeanTime(), options)
    fields = described_interval(model, name, found, is_single=True)
    return MeanTime(mttf=found.leading.value.item(), **fields)
