"""Choose the diagram for a model, a net or a process."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from faultflow import limits
from faultflow.errors import InputError, one_of
from faultflow.hsmp import Region
from faultflow.logic.building import logic_of
from faultflow.metamodel import Model
from faultflow.transform.to_hsmp import require_tree, to_hsmp
from faultflow.views.blocks import block_diagram
from faultflow.views.diagram import Diagram
from faultflow.views.event_trees import event_trees
from faultflow.views.fault_tree import fault_tree
from faultflow.views.statechart import statechart
from faultflow.views.structure import block_definitions, structure
from faultflow.views.tree_pages import TreePages

if TYPE_CHECKING:
    from faultflow.stpn import Net

VIEWS = ("pages", "tree", "blocks", "structure", "bdd", "events", "net", "hsmp")


def draw(
    subject: "Model | Net | Region",
    view: str | None = None,
    *,
    failure: str | None = None,
    time: float | str | None = None,
) -> Diagram:
    """A diagram of a model, a net or a semi-Markov process.

    Parameters
    ----------
    subject
        What to draw.
    view
        For a model: one of `VIEWS`. The default is its fault tree on `pages`, or without events its
        `bdd`, the block definition diagram.
    failure
        The event at the top. By default, all tops.
    time
        For `pages`: show the probability of each event at this time.

    Returns
    -------
    A diagram that a notebook shows, and that saves as SVG, PNG, PDF or DOT.

    Examples
    --------
    >>> import faultflow as ff
    >>> ff.draw(ff.example("pressure-tank")).save("tank.svg")
    """
    if view is not None:
        one_of(str(view), VIEWS, "view")
    if time is not None and not (isinstance(subject, Model) and view in (None, "pages")):
        raise InputError("only the view 'pages' of a model shows probabilities at a time")
    if isinstance(subject, Region):
        return statechart(subject)
    if isinstance(subject, Model):
        subject = subject.expanded
        limits.require(len(subject.events), limits.DRAWN_ELEMENTS, "events in a model to draw")
        if view == "events" or (view is None and subject.event_trees and not subject.events):
            return event_trees(subject)
        if view == "bdd" or (view is None and not subject.events and not failure):
            return block_definitions(subject)
        if view == "structure":
            return structure(subject)
        if view == "blocks":
            return block_diagram(subject, subject.target(failure))
        if view == "hsmp":
            top = logic_of(subject, subject.target(failure))
            require_tree(top)
            return statechart(to_hsmp(top), f"Process that ends with {top.name}")
        if view != "net":
            tops = [subject.target(failure)] if failure else subject.top_events
            return (
                fault_tree(subject, tops)
                if view == "tree"
                else tree_pages(subject, tops, time).diagram()
            )
    elif view not in (None, "net") or failure:
        raise InputError("a net is drawn whole, and only as a net")
    from faultflow.transform.to_stpn import to_net
    from faultflow.views.petri_net import petri_net

    net = to_net(subject, failure) if isinstance(subject, Model) else subject
    limits.require(len(net.transitions), limits.DRAWN_ELEMENTS, "transitions in a net to draw")
    return petri_net(net)


def tree_pages(model: Model, tops: Sequence[str], time: float | str | None) -> TreePages:
    limits.require(len(model.events), limits.DRAWN_ELEMENTS, "events in a model to draw")
    model = model.expanded
    if time is None:
        return TreePages(model, tops, {})
    from faultflow.analysis.event_values import event_values

    values = event_values(model, tops, float(model.times(time)[0]))
    figures = {
        name: f"P = {value:.3g}"
        if error <= 1e-3 * value + 1e-200
        else f"P = {value:.2g} ± {error:.1g}"
        for name, (value, error) in values.items()
    }
    return TreePages(model, tops, figures)
