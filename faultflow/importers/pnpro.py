"""Nets of the GreatSPN editor, without colours.

Constants and templates become parameters. One that shapes the net, as a multiplicity, a priority or
a number of servers does, is replaced by its value.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

from faultflow.errors import InputError, UnsupportedError, located, suggestion, warn
from faultflow.expressions import evaluate_number, names_in, parse, rewritten
from faultflow.importers.markup import Tag
from faultflow.importers.net_arcs import Arcs
from faultflow.stpn.net import Net, Transition

_PIXELS = 22
"""For one unit of the editor's grid."""
_LAYOUT = re.compile(
    r"x|y|.*-[xyk]|rotation|broken|label|superposition-tags|.*-visible|last-binding"
)
_MEANINGFUL = {
    "place": ("name", "marking", "domain", "type"),
    "transition": ("name", "type", "delay", "nservers", "weight", "priority", "guard"),
    "constant": ("name", "value", "consttype", "domain"),
    "template": ("name", "type"),
    "arc": ("head", "tail", "mult", "kind", "type"),
}
_SIDES = {"input": "inputs", "output": "outputs", "inhibitor": "inhibitors"}
_LAWS = {"i": "dirac", "uniform": "uniform"}


def read(root: Tag, settings: Mapping[str, float | str], page: str | None = None) -> Net:
    pages = list(root.named("gspn"))
    if len(pages) != 1:
        raise root.error(f"a project must hold exactly one <gspn>; found {len(pages)}")
    nodes = [tag for group in pages[0].named("nodes") for tag in group.children]
    edges = [tag for group in pages[0].named("edges") for tag in group.children]
    for tag in pages[0].children:
        if tag.name not in ("nodes", "edges"):
            raise tag.error("a <gspn> holds only <nodes> and <edges>")
    return _GreatSpnReader([tag for tag in nodes + edges if tag.name != "text-box"], settings).net()


class _GreatSpnReader:
    def __init__(self, tags: list[Tag], settings: Mapping[str, float | str]) -> None:
        self._tags: dict[str, list[Tag]] = {kind: [] for kind in _MEANINGFUL}
        names = set()
        for tag in tags:
            _check(tag)
            self._tags[tag.name].append(tag)
            if tag.name != "arc":
                if tag.get("name") in names:
                    raise tag.error(f"the name '{tag.get('name')}' is used twice")
                names.add(tag.get("name"))
        self._places = {tag.get("name"): tag for tag in self._tags["place"]}
        self._values = self._parameters(settings)
        self._shaping: set[str] = set()

    def net(self) -> Net:
        arcs = {tag.get("name"): Arcs() for tag in self._tags["transition"]}
        for tag in self._tags["arc"]:
            with located(f"{tag.line}: the arc from '{tag.get('tail')}' to '{tag.get('head')}'"):
                self._add_arc(tag, arcs)
        transitions = []
        for tag in self._tags["transition"]:
            own = arcs[tag.get("name")]
            with located(f"{tag.line}: transition '{tag.get('name')}'"):
                transitions.append(own.joined_to(self._transition(tag, own), {}))

        initial = {name: tag.get("marking", "") or "0" for name, tag in self._places.items()}
        positions = {
            (tag.name, tag.get("name")): (_PIXELS * tag.number("x"), _PIXELS * tag.number("y"))
            for tag in self._tags["place"] + self._tags["transition"]
            if {"x", "y"} <= tag.attributes.keys()
        }
        fixed = {name: f"({self._values[name]!r})" for name in self._shaping}
        return Net(
            {name: int(text) if text.isdecimal() else 0 for name, text in initial.items()},
            [_with_values(transition, fixed) for transition in transitions],
            positions,
            {name: value for name, value in self._values.items() if name not in fixed},
            {p: rewritten(text, fixed) for p, text in initial.items() if not text.isdecimal()},
        )

    def _parameters(self, settings: Mapping[str, float | str]) -> dict[str, float]:
        declared = {tag.get("name"): tag for tag in self._tags["template"] + self._tags["constant"]}
        for name in settings.keys() - declared.keys():
            raise InputError(f"the net has no parameter '{name}'{suggestion(name, declared)}")
        values = {}
        for name, tag in declared.items():
            if tag.name == "template" and name not in settings:
                raise tag.error(f"'{name}' has no value; give it one with --set {name}=VALUE")
            text = str(settings[name]) if name in settings else tag.get("value")
            with located(f"{tag.line}: parameter '{name}'"):
                values[name] = float(evaluate_number(parse(text)))
        return values

    def _whole(self, text: str, what: str) -> float:
        tree = parse(_expression(text))
        if names_in(tree) & self._places.keys():
            raise UnsupportedError(f"{what} that depends on the marking is not supported: {text}")
        self._shaping |= names_in(tree) & self._values.keys()
        value = float(evaluate_number(tree, self._values))
        if not value.is_integer():
            raise InputError(f"{what} must be a whole number; found {text}")
        return value

    def _add_arc(self, tag: Tag, arcs: dict[str, Arcs]) -> None:
        kind = (tag.get("kind", "") or tag.get("type")).lower()
        if kind not in _SIDES:
            raise UnsupportedError(f"arcs of the kind '{kind}' are not supported")
        place, transition = tag.get("tail"), tag.get("head")
        if kind == "output":
            place, transition = transition, place
        if place not in self._places:
            raise InputError(f"there is no place '{place}'{suggestion(place, self._places)}")
        if transition not in arcs:
            raise InputError(f"there is no transition '{transition}'{suggestion(transition, arcs)}")
        multiplicity = self._whole(tag.get("mult", "") or "1", "a multiplicity")
        arcs[transition].add(_SIDES[kind], place, multiplicity)

    def _transition(self, tag: Tag, arcs: Arcs) -> Transition:
        name = tag.get("name")
        kind = tag.get("type").upper()
        guard = _expression(tag.get("guard", ""))
        with located(f"the guard '{tag.get('guard', '')}'"):
            parse(guard or "true")
        if kind == "IMM":
            priority = int(self._whole(tag.get("priority", "1"), "a priority"))
            weight = _expression(tag.get("weight", "1"))
            return Transition(name, "dirac(0)", guard=guard, weight=weight, priority=priority)
        if kind == "GEN":
            return Transition(name, _law(tag.get("delay")), guard=guard)
        if kind != "EXP":
            raise UnsupportedError(f"the type '{kind}' is not supported; use EXP, IMM or GEN")

        rate = _expression(tag.get("delay", "1"))
        written = tag.get("nservers", "infinite")
        is_infinite = written.lower() == "infinite"
        servers = math.inf if is_infinite else self._whole(written, "a number of servers")
        if is_infinite and not arcs.inputs:
            warn(f"transition '{name}' has no input place, so it is taken to have one server")
            servers = 1
        if servers > 1 and names_in(parse(rate)) & self._places.keys():
            raise UnsupportedError('a rate that depends on the marking needs nservers="1"')
        return Transition(name, f"exp({rate})", guard=guard, servers=servers)


def _check(tag: Tag) -> None:
    if tag.name not in _MEANINGFUL:
        raise tag.error("it is not supported; only nets without colours are read")
    layout = [key for key in tag.attributes if _LAYOUT.fullmatch(key)]
    tag.allow([*_MEANINGFUL[tag.name], *layout])
    if tag.get("domain", ""):
        raise tag.error(f"'{tag.get('name')}' has a colour domain, which is not supported")
    if tag.name == "place" and tag.get("type", "discrete").lower() != "discrete":
        raise tag.error(f"'{tag.get('name')}' is not a discrete place")


def _expression(text: str) -> str:
    """GreatSPN writes the tokens of p as `#p`, and equality with one sign or two."""
    return re.sub(r"(?<![<>=!])=(?!=)", "==", text.replace("#", "")).strip()


def _law(text: str) -> str:
    call = re.fullmatch(r"(\w+)\s*\[([^\[\]]*)\]", text)
    if not call or call[1].lower() not in _LAWS:
        raise UnsupportedError(f"the delay '{text}' is not supported; use I[d] or Uniform[a,b]")
    return f"{_LAWS[call[1].lower()]}({call[2]})"


def _with_values(transition: Transition, values: dict[str, str]) -> Transition:
    if not values:
        return transition
    return replace(
        transition,
        pdf=rewritten(str(transition.pdf), values),
        guard=rewritten(transition.guard, values),
        weight=rewritten(str(transition.weight), values),
    )
