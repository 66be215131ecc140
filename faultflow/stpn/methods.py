"""Choose a method for a net that is solved as a whole."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from faultflow.distributions.phases import is_expolynomial
from faultflow.errors import LimitError, held_warnings
from faultflow.expressions import Expression, exact
from faultflow.questions import AUTO
from faultflow.stpn.classes import Rewards
from faultflow.stpn.collocation import by_collocation
from faultflow.stpn.converging import by_approximation
from faultflow.stpn.firing import TokenGame
from faultflow.stpn.markovian import by_chain
from faultflow.stpn.net import Net
from faultflow.stpn.process import Duration, NetProcess, Process, State
from faultflow.stpn.question import NetRequest
from faultflow.stpn.solving import Rewarded, Solver
from faultflow.stpn.structure import always_ends, unbounded_place

_FEW_CLASSES = 400
"""A net that needs more than this may never regenerate, and cells are tried before it gets more."""


def whole_net(
    net: Net, rewards: Sequence[Expression], stop: Expression | None, request: NetRequest
) -> Rewarded:
    """Solve a net as a Markov chain if it is one, and else by the methods for general timers."""
    process = NetProcess(TokenGame(net, stop))
    source = None if stop else unbounded_place(net)
    if source and (not request.is_over_time or request.method not in (AUTO, "forward")):
        transition, place = source
        raise LimitError(
            f"the net is unbounded: transition '{transition}' can put any number of tokens into "
            f"'{place}'; add a guard or a stop condition, "
            "or ask for a time with the method auto, which truncates"
        )
    is_auto = request.method == AUTO
    takes_chain = is_auto or (not request.is_over_time and request.method != "collocation")
    if takes_chain and not process.laws:
        return by_chain(process, rewards, request)
    if is_auto and request.is_over_time:
        is_exact = all(map(is_expolynomial, process.laws.values()))
        if source or (is_exact and always_ends(net)):
            request = replace(request, method="forward")
    return with_timers(process, rewards_of(net, rewards), request, always_ends(net))


def rewards_of(net: Net, rewards: Sequence[Expression]) -> Rewards:
    functions = [net.function(tree, "reward") for tree in rewards]
    return lambda state: [exact(function(state.marking)) for function in functions]


def with_timers(
    process: Process, rewards: Rewards, request: NetRequest, is_finite: bool
) -> Rewarded:
    """Return the first answer that meets the tolerance, or else the best one, with a warning."""
    answers: list[Rewarded] = []
    refusals: list[LimitError] = []
    for attempt, is_dear in _attempts(process, rewards, request, is_finite):
        if answers and is_dear:
            break
        try:
            with held_warnings() as doubts:
                answers.append(attempt())
        except LimitError as refusal:
            refusals.append(refusal)
            continue
        if not doubts:
            return answers[-1]
    if not answers:
        raise refusals[0] if request.max_classes else refusals[-1]
    best = min(answers, key=lambda answer: answer.error.max())
    request.warn_of(best.error)
    return best


def _attempts(
    process: Process, rewards: Rewards, request: NetRequest, is_finite: bool
) -> Iterator[tuple[Callable[[], Rewarded], bool]]:
    """Yield the methods to try, each with whether it is too dear merely to improve on an answer."""
    by_cells = partial(by_collocation, process, rewards, request)

    def by_classes(method: str, budget: int | None) -> Callable[[], Rewarded]:
        asked = replace(request, method=method, max_classes=budget)
        return partial(_by_classes, process, rewards, asked, is_finite)

    usual = "forward" if is_finite and request.is_over_time else "regenerative"
    if request.method == "collocation":
        yield by_cells, False
    elif request.method != AUTO:
        yield by_classes(request.method, request.max_classes), False
    elif request.max_classes:
        yield by_classes(usual, request.max_classes), False
    else:
        yield by_classes(usual, _FEW_CLASSES), False
        yield by_cells, False
        if usual == "regenerative" and request.is_over_time:
            # Few firings may come before the last time, however many states there are after it.
            yield by_classes("forward", 5 * _FEW_CLASSES), True
        yield by_classes(usual, None), True


def _by_classes(
    process: Process, rewards: Rewards, request: NetRequest, is_finite: bool
) -> Rewarded:
    """A law that is not expolynomial is approximated ever better, and the change is an error."""
    solve = partial(_solved, process, is_finite)
    if all(map(is_expolynomial, process.laws.values())):
        return solve(process.durations, rewards, request)
    return by_approximation(process, rewards, request, solve)


def _solved(
    process: Process,
    is_finite: bool,
    durations: dict[int, Duration],
    rewards: Rewards,
    request: NetRequest,
) -> Rewarded:
    def is_final(state: State) -> bool:
        return not process.timers(state) and not process.exponential_moves(state)

    solver = Solver(process, rewards, request.rtol, request.max_classes, durations)
    if request.is_mean_time:
        return solver.mean_time_until(is_final)
    if not request.is_over_time:
        return solver.steady()
    if request.method == "forward":
        return solver.forward(request.times, request.cumulative, is_finite)
    return solver.regenerative(request.times, request.cumulative)
