"""The events of a few simulated runs, one to a row."""

import numpy as np

from faultflow import limits
from faultflow.errors import InputError, UnsupportedError
from faultflow.metamodel import Model
from faultflow.results import Result
from faultflow.results.listing import Listing
from faultflow.simulation.estimation import chosen_seed
from faultflow.simulation.events import EventSimulation
from faultflow.simulation.rules import RuleSimulation


def trace(
    model: Model,
    until: float | str,
    *,
    scenario: str | None = None,
    runs: int = 1,
    seed: int | None = None,
) -> Result:
    """When each event goes down or comes back up, in a few simulated runs.

    Parameters
    ----------
    model
        The system.
    until
        Where each run ends.
    scenario
        The name of a scenario. One on a concrete system also gives serial numbers.
    runs, seed
        How many runs, and their seed. By default that is drawn, and reported.

    Returns
    -------
    One row for each change.

    Examples
    --------
    >>> import faultflow as ff
    >>> lamp = ff.Model(name="Lamp", faults=[{"name": "Bulb", "law": "dirac(90)"}])
    >>> ff.trace(lamp, 100).to_pandas()["time"].tolist()
    [90.0]
    """
    if not 1 <= runs <= 10_000:
        raise InputError("the number of runs must lie between 1 and 10,000")
    serial = next((stored.system for stored in model.scenarios if stored.name == scenario), None)
    units = {
        unit.component: unit.serial
        for system in model.systems
        if system.serial == serial
        for unit in system.components
    }
    model = model.under(scenario) if scenario else model
    model = model.expanded
    horizon = float(model.times(until)[0])
    seed = chosen_seed(seed)
    if not model.top_events:
        raise UnsupportedError("the model has no event")
    simulation = (RuleSimulation if model.rules else EventSimulation)(model, model.top_events[0])
    generator = np.random.default_rng(seed)
    rows = []
    state = simulation.start({}, generator, runs)
    before = dict.fromkeys(model.events, np.zeros(runs, int))
    is_done = np.zeros(runs, bool)
    while True:
        for name, now in simulation.shown(state).items():
            event = model.events[name]
            for run in np.flatnonzero((now != before[name]) & ~is_done).tolist():
                change = "down" if now[run] > before[name][run] else "up"
                rows.append(
                    (
                        run + 1,
                        float(state["time"][run]),
                        name,
                        event.noun,
                        change,
                        event.component or "",
                        units.get(event.component or "", ""),
                    )
                )
            before[name] = now
        limits.require(len(rows), limits.TRACE_ROWS, "rows in a trace")
        is_done |= simulation.advance(state, generator, horizon)
        if is_done.all():
            break
    header = ["run", "time", "event", "kind", "change", "component", "serial"]
    return Listing.of_rows(
        f"Trace of '{model.name}' (seed {seed})",
        "events",
        header,
        sorted(rows, key=lambda row: row[0]),
    )
