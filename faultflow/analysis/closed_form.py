"""The distribution function of a failure as a formula."""

from typing import Any

import numpy as np

from faultflow.errors import UnsupportedError
from faultflow.expressions import written_name
from faultflow.metamodel import Model
from faultflow.planning import registry
from faultflow.planning.contract import Module, Request
from faultflow.questions import AtTimes, Options


def closed_form(model: Model, *, failure: str | None = None) -> Any:
    """The probability that a failure has occurred by the time t, exactly.

    Parameters
    ----------
    model
        The system. It must have no repair, and no Weibull, lognormal or fractional gamma law.
    failure
        The event to analyse. By default, the model's top.

    Returns
    -------
    A sympy expression in the symbol t.

    Examples
    --------
    >>> import faultflow as ff
    >>> ff.closed_form(ff.Model(name="Lamp", faults=[{"name": "Bulb", "law": "exp(2)"}]))
    1 - exp(-2*t)
    """
    from faultflow import stpn
    from faultflow.statespace.process import ModuleProcess
    from faultflow.stpn.solving import Solver
    from faultflow.transform.to_stpn import reduced_net

    module = Module.of(model, model.target(failure))
    request = Request(AtTimes(np.ones(1)), Options())
    if obstacle := next(registry.STPN.obstacles(module, request), None):
        raise UnsupportedError(f"there is no closed form: {obstacle}")
    if module.is_static:
        net, place = reduced_net(module.top)
        return stpn.closed_form(net, written_name(place))
    process = ModuleProcess(module.top, is_final=False)
    if not process.always_ends:
        raise UnsupportedError(
            "with repair or restoration the model has cycles, and so no closed form"
        )
    (cdf, *_), _ = Solver(process, process.rewards, request.rtol).closed_forms()
    return cdf.to_sympy()
