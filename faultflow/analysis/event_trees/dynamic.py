"""Paths with delays, spares or couplings beneath them, each solved as two events of the model.

With A for all its failures and B for any event that must not hold, a path is P(A) - P(A and B).
Neither needs a negation, so every engine can take them.
"""

from functools import cache

import numpy as np

from faultflow.analysis.availability import availability
from faultflow.analysis.event_trees.routes import Route
from faultflow.analysis.unreliability import analyze
from faultflow.errors import UnsupportedError, held_warnings, warn
from faultflow.metamodel import Gate, Model
from faultflow.metamodel.element import unused_name
from faultflow.support.arrays import Floats

_RTOL = 1e-9
"""Tight, since the difference may lose digits."""


def dynamic_probabilities(model: Model, routes: list[Route], time: float) -> tuple[Floats, Floats]:
    """Of each path, with its error."""
    any_name = unused_name("any success lost", model.events)
    all_name = unused_name("path", model.events)
    plain = model.changed(event_trees=(), initiating_events=(), tops=model.top_events)

    @cache
    def together(needed: tuple[str, ...], others: tuple[str, ...]) -> tuple[float, float]:
        if not needed and not others:
            return 1.0, 0.0
        gates = [Gate(name=any_name, kind="or", inputs=others)] if others else []
        gates.append(
            Gate(name=all_name, kind="and", inputs=(*needed, *(gate.name for gate in gates)))
        )
        question = availability if model.repairable else analyze
        with held_warnings() as notes:
            found = question(plain.with_parts(*gates), [time], failure=all_name, rtol=_RTOL, seed=0)
        if "simulate" in found.engine or found.interval:
            names = ", ".join((*needed, *others))
            raise UnsupportedError(
                f"no engine has one exact value for a path over {names}, "
                "and sequences are not simulated"
            )
        for note in (note for note in notes if "tolerance" not in note):
            warn(note)
        values = found.unavailability if model.repairable else found.unreliability  # type: ignore[union-attr]
        return float(values[0]), float(found.error[0])

    rows = []
    for route in routes:
        needed, others = (
            tuple(sorted({name for name, holds in route.conditions if holds == side}))
            for side in (True, False)
        )
        if set(needed) & set(others):
            rows.append((0.0, 0.0))
            continue
        whole, whole_error = together(needed, ())
        lost, lost_error = together(needed, others) if others else (0.0, 0.0)
        rows.append((max(whole - lost, 0), whole_error + lost_error + 4e-16 * whole))
    values, errors = np.array(rows).T
    return values, errors
