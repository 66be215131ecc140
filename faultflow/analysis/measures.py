"""Which faults matter most. docs/importance.md defines the measures."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from faultflow import limits
from faultflow.analysis.planner import plan
from faultflow.analysis.results import Importance
from faultflow.arrays import Floats
from faultflow.curves.sensitivity import Quantity, Sensitivity
from faultflow.curves.solver import Solver, refined
from faultflow.errors import InputError, quoted, suggestion
from faultflow.metamodel import Model
from faultflow.times import DEFAULT_RTOL, checked_rtol, checked_times

DEFAULT_MEASURES = ("birnbaum", "fussell-vesely")
_QUANTITIES = {"birnbaum": Quantity.SPREAD, "fussell-vesely": Quantity.CUT_SUM}


def importance(
    model: Model,
    times: ArrayLike,
    measures: Sequence[str] = DEFAULT_MEASURES,
    *,
    failure: str | None = None,
    engine: str = "auto",
    rtol: float = DEFAULT_RTOL,
) -> Importance:
    """The importance of every fault for `failure`, by default the top, at each time."""
    points, wanted = checked_times(times), [measures] if isinstance(measures, str) else list(measures)
    for measure in wanted:
        if measure not in _QUANTITIES:
            hint = suggestion(measure, _QUANTITIES) or f"; use {quoted(_QUANTITIES)}"
            raise InputError(f"unknown measure '{measure}'{hint}")
    limits.require(len(wanted) * len(model.faults) * points.size, limits.RESULT_VALUES, "values in a result")
    chosen = plan(model, failure, engine)

    def compute(solver: Solver) -> tuple[dict[str, dict[str, Floats]], float]:
        found, error = {}, 0.0
        for measure in wanted:
            pushed = Sensitivity(solver, _QUANTITIES[measure])
            rows = dict(zip(pushed.labels, pushed.values(points)))
            found[measure] = {f.name: rows[f.name] if f.name in rows else np.zeros(points.size) for f in model.faults}
            error = max(error, pushed.error * (2 if measure == "fussell-vesely" else 1))
        return found, error + solver.rounding()

    found, error = refined(chosen.curve, points, checked_rtol(rtol), compute)
    return Importance(
        failure=chosen.failure,
        modules=chosen.modules,
        time_unit=model.time_unit,
        times=points,
        measures=found,
        relative_error=error,
    )
