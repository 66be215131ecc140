"""What the engines share that solve modules with schedules."""

from collections.abc import Iterator

from faultflow.logic.graph import Node
from faultflow.numerics.schedules import common_period
from faultflow.planning.contract import Request, Settled


def period_of(nodes: list[Node]) -> float | None:
    """Return the time after which all their schedules repeat, if that is short."""
    return common_period(schedule.every for node in nodes for schedule in node.schedules)


def against_schedules(nodes: list[Node], request: Request) -> Iterator[str]:
    """The long run and the mean rest on a period after which all schedules repeat."""
    scheduled = [node for node in nodes if node.schedules]
    if not scheduled or not (request.is_long_run or request.is_mean_time):
        return
    if isinstance(request.question, Settled) and request.question.keeps_step:
        yield f"'{scheduled[0].name}' is on a schedule, and another fault fails at fixed times"
    if period_of(scheduled) is None:
        yield f"the schedules around '{scheduled[0].name}' have no short common period"
