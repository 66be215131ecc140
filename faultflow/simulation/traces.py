"""The events of a few simulated runs, one to a row."""

import numpy as np

from faultflow import limits
from faultflow.errors import InputError, UnsupportedError
from faultflow.metamodel import Model
from faultflow.results import Result
from faultflow.results.listing import Listing
from faultflow.simulation.batches import stepper_for
from faultflow.simulation.shares import with_shares_as_faults
from faultflow.support.seeds import chosen_seed

_MOST_RUNS = 10_000
_HEADER = ["run", "time", "event", "kind", "change", "component", "serial"]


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
    if not 1 <= runs <= _MOST_RUNS:
        raise InputError(f"the number of runs must lie between 1 and {_MOST_RUNS:,}")
    serial = next((stored.system for stored in model.scenarios if stored.name == scenario), None)
    units = {
        unit.component: unit.serial
        for system in model.systems
        if system.serial == serial
        for unit in system.components
    }
    parts = with_shares_as_faults(model.under(scenario) if scenario else model)
    horizon = float(parts.times(until)[0])
    seed = chosen_seed(seed)
    if not parts.top_events:
        raise UnsupportedError("the model has no event")
    stepper = stepper_for(parts, parts.top_events[0])
    generator = np.random.default_rng(seed)
    rows = []
    state = stepper.start({}, generator, runs)
    before = dict.fromkeys(parts.events, np.zeros(runs, int))
    is_done = np.zeros(runs, bool)
    while not is_done.all():
        for name, now in stepper.shown(state).items():
            event = parts.events[name]
            place = event.component or "", units.get(event.component or "", "")
            for run in np.flatnonzero((now != before[name]) & ~is_done).tolist():
                change = "down" if now[run] > before[name][run] else "up"
                rows.append((run + 1, float(state["time"][run]), name, event.noun, change, *place))
            before[name] = now
        limits.require(len(rows), limits.TRACE_ROWS, "rows in a trace")
        is_done |= stepper.advance(state, generator, horizon)
    by_run = sorted(rows, key=lambda row: row[0])
    return Listing.of_rows(f"Trace of '{model.name}' (seed {seed})", "events", _HEADER, by_run)
