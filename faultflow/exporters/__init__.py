"""Writers of model files."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from faultflow.errors import InputError, one_of, quoted, warn
from faultflow.metamodel import Model
from faultflow.support.files import PathLike, require_suitable_name, write_atomically

if TYPE_CHECKING:
    from faultflow.stpn import Net

_MODEL_WRITERS = {
    "native": "native",
    "yaml": "yaml_model",
    "faultflow": "faultflow_json",
    "galileo": "galileo",
    "open-psa": "open_psa",
    "sysml": "sysml",
}
_AS_WRITTEN = ("native", "yaml")
"""The formats that keep diagnosed shares and common causes. Others get them as faults."""
_WITH_EVENT_TREES = (*_AS_WRITTEN, "open-psa")
_NET_WRITERS = {"net": "net_json", "xpn": "xpn", "pnml": "pnml"}
_BY_SUFFIX = {
    ".yaml": "yaml",
    ".yml": "yaml",
    ".sysml": "sysml",
    ".xpn": "xpn",
    ".pnml": "pnml",
    ".dft": "galileo",
    ".xml": "open-psa",
}


def save(subject: "Model | Net", path: PathLike, *, to: str | None = None) -> None:
    """Write a model or a net. What the format cannot hold is refused.

    Event trees alone are left out, with a warning, since the fault trees are whole without them.

    Parameters
    ----------
    subject
        The model or the net.
    path
        The file. It is replaced whole or not at all.
    to
        The name of the format. By default that of the suffix, or else the native one.

    Examples
    --------
    >>> import faultflow as ff
    >>> ff.save(ff.example("pressure-tank"), "tank.json")
    """
    to = to or format_for(path)
    text = file_text(subject, to)
    require_suitable_name(path, "a model or a net", [".json", *_BY_SUFFIX])
    write_atomically(path, text)


def format_for(path: PathLike) -> str | None:
    return _BY_SUFFIX.get(Path(path).suffix.lower())


def is_net_format(to: str | None) -> bool:
    return to in _NET_WRITERS


def file_text(subject: "Model | Net", to: str | None = None) -> str:
    is_model = isinstance(subject, Model)
    known = _MODEL_WRITERS | _NET_WRITERS
    to = one_of(to or ("native" if is_model else "net"), known, "format")
    if is_model == is_net_format(to):
        remedy = (
            "turn the model into one with to_net()" if is_model else f"use {quoted(_NET_WRITERS)}"
        )
        raise InputError(
            f"the format '{to}' holds a {'net' if is_model else 'model, not a net'}; {remedy}"
        )
    if isinstance(subject, Model):
        subject = subject if to in _AS_WRITTEN else subject.expanded
        subject = subject if to in _WITH_EVENT_TREES else _without_event_trees(subject, to)
    return import_module(f"{__name__}.{known[to]}").write(subject)


def _without_event_trees(model: Model, to: str) -> Model:
    """The model without its event trees and the gates that were made for them, after a warning."""
    if not model.event_trees:
        return model
    warn(
        f"the format '{to}' has no event trees, so "
        f"{quoted(tree.name for tree in model.event_trees)} is left out; "
        f"{quoted(_WITH_EVENT_TREES)} keep them"
    )
    gone = set(model.observers)
    # The constants of Open-PSA's formulas are house events that only those gates use.
    watched = {cause for name in gone for cause in model.causes[name]}
    used = {cause for name, causes in model.causes.items() if name not in gone for cause in causes}
    used |= {link.trigger for link in model.dependencies} | {mode.when for mode in model.modes}
    used |= {name for restriction in model.restrictions for name in restriction.inputs}
    gone |= {house.name for house in model.house_events} & (watched - used - set(model.tops))
    return model.changed(
        event_trees=(),
        initiating_events=(),
        gates=[gate for gate in model.gates if gate.name not in gone],
        house_events=[house for house in model.house_events if house.name not in gone],
        tops=[top for top in model.tops if top not in gone],
    )
