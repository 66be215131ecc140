"""The pages of a GreatSPN project, and which of their tags and attributes describe a net."""

import re

from faultflow.errors import quoted, suggestion, warn
from faultflow.importers.markup import Tag

MEANINGFUL = {
    "place": ("name", "marking", "domain", "type"),
    "transition": ("name", "type", "delay", "nservers", "weight", "priority", "guard"),
    "constant": ("name", "value", "consttype", "domain"),
    "template": ("name", "type"),
    "arc": ("head", "tail", "mult", "kind", "type"),
}
_LAYOUT = re.compile(
    r"x|y|.*-[xyk]|width|height|rotation|broken|magnets|.*-magnet"
    r"|label|.*-visible|alt-name-fn|shown-as"
    # These serve the editor's composition of pages, its solvers and its dialogues.
    r"|superposition-tags|partition|last-binding"
)
_PAGE_LAYOUT = re.compile(r"name|zoom|show-.*|view-.*")
_WITHOUT_A_NET = ("measures", "dta", "resource-list")
"""Questions, automata for model checking, and pictures."""
_WITHOUT_EFFECT = ("text-box", "color-class", "color-var")
"""A declared colour does nothing until a place or an expression uses it, which is refused."""


def tags_of(project: Tag, name: str | None) -> list[Tag]:
    """Return the places, transitions, arcs and parameters of the page with this name."""
    page = _page(project, name)
    for key in page.attributes:
        if not _PAGE_LAYOUT.fullmatch(key):
            warn(f"{page.line}: <gspn>: the attribute '{key}' is not known, and is ignored")
    tags = []
    for group in page.children:
        if group.name not in ("nodes", "edges"):
            raise group.error("a <gspn> holds only <nodes> and <edges>")
        tags += [tag for tag in group.children if tag.name not in _WITHOUT_EFFECT]
    for tag in tags:
        _check(tag)
    return tags


def _page(project: Tag, name: str | None) -> Tag:
    """Return the page with this name, or the only net if no name is given."""
    nets = list(project.named("gspn"))
    if not nets:
        raise project.error("it holds no <gspn>, the page of a net")
    names = [tag.get("name", "") for tag in nets]
    listed = quoted(names, 60)
    if name is None:
        if len(nets) > 1:
            raise project.error(f"say with --root which page is the net: {listed}")
        for tag in project.children:
            if tag.name not in ("gspn", *_WITHOUT_A_NET):
                title = tag.get("name", "")
                warn(f"{tag.line}: the page <{tag.name}> '{title}' is not read, only {listed}")
        return nets[0]

    wanted = name.strip()
    if names.count(wanted) > 1:
        raise project.error(f"several pages are named '{wanted}'; rename one")
    if wanted in names:
        return nets[names.index(wanted)]
    for tag in project.children:
        if tag.get("name", "") == wanted:
            raise tag.error(f"the page '{wanted}' is no plain net; give --root one of {listed}")
    hint = suggestion(wanted, names) or f"; give --root one of {listed}"
    raise project.error(f"there is no page '{wanted}'{hint}")


def _check(tag: Tag) -> None:
    """Refuse what would change the net and is not understood."""
    if tag.name not in MEANINGFUL:
        raise tag.error("it is not supported; only nets without colours are read")
    layout = [key for key in tag.attributes if _LAYOUT.fullmatch(key)]
    tag.allow([*MEANINGFUL[tag.name], *layout])
    if tag.get("domain", ""):
        raise tag.error(f"'{tag.get('name')}' has a colour domain, which is not supported")
    if tag.name == "place" and tag.get("type", "discrete").lower() != "discrete":
        raise tag.error(f"'{tag.get('name')}' is not a discrete place")
    for child in tag.children:
        if child.name in MEANINGFUL[tag.name]:
            raise child.error(f"it must be an attribute of <{tag.name}>")
        if child.name != "point":
            warn(f"{child.line}: <{child.name}> in <{tag.name}> is not known, and is ignored")
