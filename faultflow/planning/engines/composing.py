"""The conditions under which the two rules of composition may solve independent parts apart."""

from collections.abc import Iterator, Sequence

from faultflow.errors import quoted
from faultflow.logic.graph import Node
from faultflow.logic.splitting import Split
from faultflow.planning.contract import ExactEngine, Module, Request


class ComposingEngine(ExactEngine):
    """An engine that makes the curve of a gate from the curves of its independent parts."""

    composes = True
    shows_faults = True

    def combinations_beyond(self, module: Module, request: Request) -> Iterator[str]:
        if request.is_mean_time and module.timeless:
            turning = module.timeless.name
            yield f"'{turning}' can turn false again, so its curve gives no time to failure"


def against_product_form(
    top: Node, parts: Sequence[Node], split: Split, request: Request
) -> str | None:
    """Return why a gate's probability does not follow from those of its parts at that time, if so."""
    if in_step := split.in_step(parts):
        return f"{quoted(node.name for node in in_step)} fail at fixed times, and may keep in step"
    if request.is_about_first_failure and top in split.negated:
        return f"when '{top.name}' first holds does not follow from its parts, as one is negated"
    if split.has_general_repair and request.is_mean_time and top in split.returning:
        return (
            "the renewal equations give the mean of a whole model, "
            "but no curve of a part up to infinity"
        )
    if top in split.unconditional:
        return (
            f"'{top.name}' can fail without any fault, so its cut sets are not made of those "
            "of its parts"
        )
    return None
