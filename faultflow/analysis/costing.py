"""The cost of a plant: its downtime, repairs, replacements and tests."""

import numpy as np

from faultflow.errors import LimitError, UnsupportedError, warn
from faultflow.logic.building import fault_nodes_of, member_names
from faultflow.logic.traits import require_clear_chances
from faultflow.metamodel import Model
from faultflow.planning.contract import Request
from faultflow.planning.costs import cost_of_renewals, cost_of_tests
from faultflow.planning.planner import Planner
from faultflow.support.arrays import Floats


def total_cost(model: Model, request: Request, downtime: Floats, renewals: Floats) -> Floats:
    """All three have a row of values and one of errors."""
    if not model.has_costs:
        return np.zeros(np.shape(downtime))
    # Faults that do not reach the top are charged too, so they need this check as well.
    doubtful = {
        name
        for fault in model.faults
        if fault.probability != 1 and (fault.cost or any(task.cost for task in fault.replace))
        for name in member_names(fault)
    }
    if doubtful:
        require_clear_chances(node for node in fault_nodes_of(model) if node.name in doubtful)
    total = model.number(model.downtime_cost) * np.array(downtime) + renewals
    total[0] += cost_of_tests(model, request)
    total[1] += 1e-15 * total[0]
    return total


def exact_cost(planner: Planner, downtime: Floats) -> Floats:
    """NaN, with a warning, if a fault beside the top is beyond the exact engines."""
    try:
        renewals = cost_of_renewals(planner)
    except (UnsupportedError, LimitError) as error:
        warn(f"the cost is left out, and --engine simulate gives it: {error}")
        renewals = np.full(np.shape(downtime), np.nan)
    return total_cost(planner.model, planner.request, downtime, renewals)
