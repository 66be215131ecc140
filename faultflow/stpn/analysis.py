"""Questions about a net."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from faultflow.errors import InputError, LimitError, UnsupportedError, quoted, suggestion
from faultflow.expressions import exact
from faultflow.stpn.firing import TokenGame
from faultflow.stpn.net import Net
from faultflow.stpn.process import NetProcess
from faultflow.stpn.results import SteadyRewards, TransientRewards
from faultflow.stpn.solving import Solver
from faultflow.support.graphs import cycles
from faultflow.support.times import DEFAULT_RTOL, checked_rtol, checked_times

METHODS = ("auto", "forward", "regenerative")


def transient(
    net: Net,
    times: ArrayLike,
    rewards: Sequence[str],
    *,
    stop: str | None = None,
    cumulative: bool = False,
    method: str = "auto",
    rtol: float | None = None,
    max_classes: int | None = None,
) -> TransientRewards:
    """The expected value of each reward at each time.

    Parameters
    ----------
    net
        The net.
    times
        When to report.
    rewards
        Expressions over the places.
    stop
        A condition on the marking, under which nothing fires any more.
    cumulative
        Whether to give the integrals from 0 instead.
    method
        One of `METHODS`.
    rtol
        The relative tolerance, by default 1e-6.
    max_classes
        The most state classes to build.

    Returns
    -------
    The values of each reward, by its text, with their errors.

    Examples
    --------
    >>> from faultflow.stpn import Transition
    >>> net = Net({"up": 1, "down": 0}, [Transition("fail", "uniform(1,3)", ["up"], ["down"])])
    >>> transient(net, [0.5, 2], ["down"])["down"].tolist()
    [0.0, 0.5]
    """
    if method not in METHODS:
        raise InputError(
            f"unknown method '{method}'{suggestion(method, METHODS) or f'; use {quoted(METHODS)}'}"
        )
    points = checked_times(times)
    names = reward_names(rewards)
    process = NetProcess(TokenGame(net, stop))
    solver = net_solver(process, names, checked_rtol(rtol), max_classes)
    finite = always_ends(net)
    if method != "forward" and not stop:
        _refuse_sources(net)
    if method == "auto" and not process.durations:
        found = solver.markovian(points, cumulative)
    elif method == "forward" or (method == "auto" and finite):
        found = solver.forward(points, cumulative, finite)
    else:
        found = solver.regenerative(points, cumulative)
    values = dict(zip(names, found.values))
    errors = dict(zip(names, found.error))
    return TransientRewards(points, values, errors, found.method, found.statistics, cumulative)


def steady_state(
    net: Net,
    rewards: Sequence[str],
    *,
    stop: str | None = None,
    rtol: float | None = None,
    max_classes: int | None = None,
) -> SteadyRewards:
    """The long-run time average of each reward.

    Parameters
    ----------
    net
        A net that regenerates again and again.
    rewards
        Expressions over the places.
    stop
        A condition on the marking, under which nothing fires any more.
    rtol
        The relative tolerance, by default 1e-6.
    max_classes
        The most state classes to build.

    Returns
    -------
    The value of each reward, by its text, with its error.

    Examples
    --------
    >>> from faultflow import stpn
    >>> fail = stpn.Transition("fail", "exp(1)", "up", "down")
    >>> mend = stpn.Transition("mend", "dirac(3)", "down", "up")
    >>> net = stpn.Net({"up": 1, "down": 0}, [fail, mend])
    >>> round(stpn.steady_state(net, ["down"])["down"], 6)
    0.75
    """
    names = reward_names(rewards)
    process = NetProcess(TokenGame(net, stop))
    solver = net_solver(process, names, checked_rtol(rtol), max_classes)
    if not stop:
        _refuse_sources(net)
    found = solver.steady() if process.durations else solver.markovian(None, False)
    values = dict(zip(names, found.values.tolist()))
    errors = dict(zip(names, found.error.tolist()))
    return SteadyRewards(values, errors, found.method, found.statistics)


def closed_form(
    net: Net, reward: str, *, stop: str | None = None, max_classes: int | None = None
) -> Any:
    """The expected reward of a net without cycles, as a formula.

    Parameters
    ----------
    net
        The net.
    reward
        An expression over the places.
    stop
        A condition on the marking, under which nothing fires any more.
    max_classes
        The most state classes to build.

    Returns
    -------
    A sympy expression in t.

    Examples
    --------
    >>> from faultflow import stpn
    >>> fail = stpn.Transition("fail", "exp(1)", "up", "down")
    >>> formula = stpn.closed_form(stpn.Net({"up": 1, "down": 0}, [fail]), "up")
    >>> round(float(formula.subs(dict.fromkeys(formula.free_symbols, 1))), 6)
    0.367879
    """
    if not always_ends(net):
        raise UnsupportedError("only a net without cycles has a closed form")
    solver = net_solver(NetProcess(TokenGame(net, stop)), [reward], DEFAULT_RTOL, max_classes)
    return solver.closed_forms()[0][0].to_sympy()


def reward_names(rewards: Sequence[str]) -> list[str]:
    if not rewards:
        raise InputError("give at least one reward, such as the name of a place")
    return [rewards] if isinstance(rewards, str) else list(dict.fromkeys(rewards))


def net_solver(
    process: NetProcess, rewards: Sequence[str], rtol: float, max_classes: int | None
) -> Solver:
    functions = [process.game.net.function(text, f"reward '{text}'") for text in rewards]
    return Solver(
        process, lambda state: [exact(f(state.marking)) for f in functions], rtol, max_classes
    )


def always_ends(net: Net) -> bool:
    """Whether the structure alone shows that only finitely many firings can happen."""
    feeds: dict[str, list[str]] = {place: [] for place in net.places}
    for transition in net.transitions:
        if not transition.inputs:
            return False
        for place in transition.inputs:
            feeds[place] += [
                *transition.outputs,
                *(name for name, value in transition.assignments if value != "0"),
            ]
    return not cycles(feeds, feeds.__getitem__)


def _refuse_sources(net: Net) -> None:
    """An exponential transition that is always enabled outruns any timed consumer, now and then."""
    timed = [t for t in net.transitions if getattr(net.timing(t), "support", (0, 1))[1] > 0]
    drained = {place for t in net.transitions if t not in timed for place in t.inputs}
    drained |= {place for t in net.transitions for place, _ in t.assignments}
    for source in timed:
        starts_at_once = getattr(net.timing(source), "support", (1, 1))[0] == 0
        is_free = not (source.inputs or source.inhibitors or source.guard.strip())
        filled = set(source.outputs) - drained
        if is_free and starts_at_once and filled:
            place = min(filled)
            raise LimitError(
                f"the net is unbounded: transition '{source.name}' can put any number of tokens "
                f"into '{place}'; "
                "add a guard or a stop condition, or use the forward method, which truncates"
            )
