"""What the engines share that solve modules with schedules."""

from collections.abc import Iterator

from faultflow.logic.graph import Node
from faultflow.numerics.schedules import common_period
from faultflow.planning.contract import Question, Request


def period_of(nodes: list[Node]) -> float | None:
    return common_period(schedule.every for node in nodes for schedule in node.schedules)


def against_schedules(nodes: list[Node], request: Request) -> Iterator[str]:
    """The long run and the mean rest on a period after which all schedules repeat."""
    scheduled = [node for node in nodes if node.schedules]
    is_long_run = request.question is Question.LONG_RUN
    if not scheduled or not (is_long_run or request.wants_mean):
        return
    if is_long_run and request.phases is None:
        yield f"'{scheduled[0].name}' is on a schedule, and another fault fails at fixed times"
    if period_of(scheduled) is None:
        yield f"the schedules around '{scheduled[0].name}' have no short common period"
