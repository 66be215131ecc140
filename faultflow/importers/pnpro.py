"""Nets of the GreatSPN editor, without colours.

Constants and templates become parameters. One that shapes the net, as a multiplicity, a priority or
a number of servers does, is replaced by its value. A constant that is computed from others is
replaced by its formula, so that it follows them in a sweep.
"""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

from faultflow import limits
from faultflow.errors import InputError, UnsupportedError, located, suggestion, warn
from faultflow.expressions import (
    Expression,
    Operation,
    evaluate_number,
    names_in,
    parse,
    rewritten,
)
from faultflow.importers.markup import Tag
from faultflow.importers.net_arcs import Arcs
from faultflow.importers.net_errors import located_in
from faultflow.importers.pnpro_pages import MEANINGFUL, tags_of
from faultflow.importers.varying_arcs import VaryingArcs, has_signed_remainder, is_whole
from faultflow.stpn.net import Net, Transition
from faultflow.support.graphs import postorder

_PIXELS = 22
"""For one unit of the editor's grid."""
_SIDES = {"input": "inputs", "output": "outputs", "inhibitor": "inhibitors"}
_LAWS = {"i": "dirac", "uniform": "uniform"}
_FORMULAS = ("marking", "delay", "nservers", "weight", "priority", "guard", "value", "mult")
"""The attributes that may name a parameter."""
_NOT_FOR = {"EXP": ("weight", "priority"), "IMM": ("delay", "nservers"), "GEN": ("nservers",)}
"""The attributes that a type of transition has no use for."""


def read(root: Tag, settings: Mapping[str, float | str], page: str | None = None) -> Net:
    """Read the page with this name, which may be left out if the project has one net."""
    return _GreatSpnReader(tags_of(root, page), settings).net()


class _GreatSpnReader:
    def __init__(self, tags: list[Tag], settings: Mapping[str, float | str]) -> None:
        self._tags: dict[str, list[Tag]] = {kind: [] for kind in MEANINGFUL}
        names = set()
        for tag in tags:
            self._tags[tag.name].append(tag)
            if tag.name != "arc":
                if tag.get("name") in names:
                    raise tag.error(f"the name '{tag.get('name')}' is used twice")
                names.add(tag.get("name"))
        self._places = {tag.get("name"): tag for tag in self._tags["place"]}
        self._arcs = {tag.get("name"): Arcs() for tag in self._tags["transition"]}
        self._varying = {name: VaryingArcs() for name in self._arcs}
        self._joined: set[tuple[str, str, str]] = set()
        self._values: dict[str, float] = {}
        self._computed: dict[str, str] = {}
        self._shaping: set[str] = set()
        self._add_parameters(settings, set().union(*map(_words, tags)))

    def net(self) -> Net:
        for tag in self._tags["arc"]:
            with located_in(tag, f"the arc from '{tag.get('tail')}' to '{tag.get('head')}'"):
                self._add_arc(tag)
        transitions = []
        for tag in self._tags["transition"]:
            name = tag.get("name")
            with located_in(tag, f"transition '{name}'"):
                transition = self._arcs[name].joined_to(self._transition(tag), {})
                transitions.append(self._varying[name].joined_to(transition, self._arcs[name]))
        transitions = self._with_general_timers(transitions)

        initial = {name: tag.get("marking", "") or "0" for name, tag in self._places.items()}
        formulas = {
            p: self._expression(text) for p, text in initial.items() if not text.isdecimal()
        }
        positions = {
            (tag.name, tag.get("name")): (_PIXELS * tag.number("x"), _PIXELS * tag.number("y"))
            for tag in self._tags["place"] + self._tags["transition"]
            if {"x", "y"} <= tag.attributes.keys()
        }
        fixed = self._fixed_values()
        return Net(
            {name: int(text) if text.isdecimal() else 0 for name, text in initial.items()},
            [_with_values(transition, fixed) for transition in transitions],
            positions,
            {name: value for name, value in self._values.items() if name not in fixed},
            {place: rewritten(text, fixed) for place, text in formulas.items()},
        )

    def _add_parameters(self, settings: Mapping[str, float | str], used: set[str]) -> None:
        """Give each constant and template its value. A template that is not `used` needs none."""
        declared = {tag.get("name"): tag for tag in self._tags["template"] + self._tags["constant"]}
        for name in settings.keys() - declared.keys():
            raise InputError(f"the net has no parameter '{name}'{suggestion(name, declared)}")

        def sources(name: str) -> list[str]:
            return [] if name in settings else sorted(_words(declared[name]) & declared.keys())

        def refuse(cycle: list[str]) -> None:
            raise declared[cycle[0]].error(f"these are defined by each other: {' -> '.join(cycle)}")

        for name in postorder(list(declared), sources, refuse):
            tag = declared[name]
            if tag.name == "template" and name not in settings:
                if name in used:
                    raise _missing_value(tag)
                continue
            with located_in(tag, f"parameter '{name}'"):
                written = str(settings[name]) if name in settings else tag.get("value")
                text = written if name in settings else self._expression(written)
                value = float(evaluate_number(parse(text), self._values if sources(name) else {}))
                is_integer = tag.get("consttype", "").upper() == "INTEGER"
                if is_integer and "/" in written and not value.is_integer():
                    raise InputError(f"it is an INTEGER, and {written} is not; use Floor[...]")
            if sources(name):
                self._computed[name] = f"({text})"
            else:
                self._values[name] = value

    def _expression(self, text: str) -> str:
        """GreatSPN writes the tokens of p as `#p`, and equality with one sign or two."""
        plain = re.sub(r"(?<![<>=!])=(?!=)", "==", text.replace("#", "")).strip()
        if self._computed:
            plain = rewritten(plain, self._computed)
            limits.require(len(plain), limits.EXPRESSION_CHARACTERS, "characters in an expression")
        plain, remainders = re.subn(r"\bMod\s*\[", "floorMod[", plain)
        if remainders:
            negative = {name: f"({value!r})" for name, value in self._values.items() if value < 0}
            if has_signed_remainder(parse(rewritten(plain, negative))):
                raise UnsupportedError(
                    f"Mod[...] in {text} may get a negative number, on whose remainder tools "
                    "differ; write Max[0, ...] around that"
                )
        return plain

    def _fixed_values(self) -> dict[str, str]:
        """Return the values of the parameters that shape the net, as they stand in a formula."""
        return {name: f"({self._values[name]!r})" for name in self._shaping}

    def _depends_on_marking(self, expression: str) -> bool:
        return not names_in(parse(expression)).isdisjoint(self._places)

    def _whole(self, text: str, what: str) -> float:
        expression = self._expression(text)
        if self._depends_on_marking(expression):
            raise UnsupportedError(f"{what} that depends on the marking is not supported: {text}")
        tree = parse(expression)
        self._shaping |= names_in(tree) & self._values.keys()
        value = float(evaluate_number(tree, self._values))
        if not value.is_integer():
            raise InputError(f"{what} must be a whole number; found {text}")
        return value

    def _add_arc(self, tag: Tag) -> None:
        kind = (tag.get("kind", "") or tag.get("type")).lower()
        if kind not in _SIDES:
            raise UnsupportedError(f"arcs of the kind '{kind}' are not supported")
        place, transition = tag.get("tail"), tag.get("head")
        if kind == "output":
            place, transition = transition, place
        if place not in self._places:
            raise InputError(f"there is no place '{place}'{suggestion(place, self._places)}")
        if transition not in self._arcs:
            hint = suggestion(transition, self._arcs)
            raise InputError(f"there is no transition '{transition}'{hint}")
        if (kind, place, transition) in self._joined:
            raise InputError(f"the arc of the place '{place}' is listed twice")
        self._joined.add((kind, place, transition))

        written = tag.get("mult", "") or "1"
        expression = self._expression(written)
        if self._depends_on_marking(expression):
            self._shaping |= names_in(parse(expression)) & self._values.keys()
            over_places = rewritten(expression, self._fixed_values())
            self._varying[transition].add(_SIDES[kind], place, over_places)
            return
        multiplicity = self._whole(written, "a multiplicity")
        if multiplicity or kind == "inhibitor":
            self._arcs[transition].add(_SIDES[kind], place, multiplicity)

    def _transition(self, tag: Tag) -> Transition:
        """Return a transition without its arcs."""
        name = tag.get("name")
        kind = tag.get("type").upper()
        if kind not in _NOT_FOR:
            raise UnsupportedError(f"the type '{kind}' is not supported; use EXP, IMM or GEN")
        for key in _NOT_FOR[kind]:
            if tag.get(key, "") not in ("", "1", "1.0"):
                warn(f"transition '{name}': the type {kind} has no '{key}', so that is ignored")
        guard = self._expression(tag.get("guard", ""))
        with located(f"the guard '{tag.get('guard', '')}'"):
            if _divides_whole_numbers(parse(guard or "true")):
                warn(
                    f"transition '{name}': the division in its guard is exact, though GreatSPN "
                    "may drop the remainder; write Floor[...] for that"
                )
        if kind == "EXP":
            return self._exponential(tag, guard)
        law = "dirac(0)" if kind == "IMM" else self._law(tag.get("delay"))
        priority = int(self._whole(tag.get("priority", "1"), "a priority"))
        is_weighted = kind == "IMM" or "weight" in tag.attributes
        weight = self._expression(tag.get("weight", "1")) if is_weighted else 1
        return Transition(name, law, guard=guard, weight=weight, priority=priority)

    def _exponential(self, tag: Tag, guard: str) -> Transition:
        name = tag.get("name")
        rate = self._expression(tag.get("delay", "1"))
        written = tag.get("nservers", "infinite")
        is_infinite = written.lower() == "infinite"
        servers = math.inf if is_infinite else self._whole(written, "a number of servers")
        varying = self._varying[name]
        if is_infinite and not self._arcs[name].inputs and not varying.inputs:
            warn(f"transition '{name}' has no input place, so it is taken to have one server")
            servers = 1
        if servers > 1 and self._depends_on_marking(rate):
            raise UnsupportedError('a rate that depends on the marking needs nservers="1"')
        if servers > 1 and varying.inputs:
            busy = varying.busy_servers(name, self._arcs[name], servers)
            return Transition(name, f"exp(({rate})*{busy})", guard=guard)
        return Transition(name, f"exp({rate})", guard=guard, servers=servers)

    def _law(self, text: str) -> str:
        call = re.fullmatch(r"(\w+)\s*\[([^\[\]]*)\]", text)
        if not call or call[1].lower() not in _LAWS:
            raise UnsupportedError(f"the delay '{text}' is not supported; use I[d] or Uniform[a,b]")
        if "#" in text:
            raise UnsupportedError(f"a delay that depends on the marking is not supported: {text}")
        return f"{_LAWS[call[1].lower()]}({self._expression(call[2])})"

    def _with_general_timers(self, transitions: list[Transition]) -> list[Transition]:
        """Rank the transitions of the type GEN below the immediate ones, and state any doubts."""
        kinds = [tag.get("type").upper() for tag in self._tags["transition"]]
        general = [one for one, kind in zip(transitions, kinds) if kind == "GEN"]
        priorities = {one.priority for one in general}
        if len(priorities) > 1:
            warn(
                "the priority of a transition of the type GEN decides only among those due at once"
            )
        for timer in general:
            self._warn_of_restarts(timer)
        return [
            replace(one, priority=one.priority - max(priorities)) if kind == "GEN" else one
            for one, kind in zip(transitions, kinds)
        ]

    def _warn_of_restarts(self, timer: Transition) -> None:
        """Name the transitions that may take away what a timer needs, and give it back at once."""
        guarded = names_in(parse(timer.guard or "true"))
        for name, fixed in self._arcs.items():
            varying = self._varying[name]
            taken = {*fixed.inputs, *varying.inputs}
            given = {*fixed.outputs, *varying.outputs}
            is_returned = taken & given & set(timer.inputs) or (taken & guarded and given & guarded)
            if is_returned and name != timer.name:
                warn(
                    f"the timer of '{timer.name}' starts anew if it is disabled while '{name}' "
                    "holds the tokens of its input arcs of fixed multiplicity, though they come "
                    "back at once; other tools may let it run on"
                )


def _words(tag: Tag) -> set[str]:
    """Return the words in the formulas of a tag, which need not parse."""
    return {
        word for key in _FORMULAS for word in re.findall(r"(?<!\d\.)\b[^\W\d]\w*", tag.get(key, ""))
    }


def _missing_value(template: Tag) -> InputError:
    name = template.get("name")
    last = template.get("last-binding", "")
    hint = f" (the editor last used {last})" if last else ""
    return template.error(f"'{name}' has no value; give it one with --set {name}=VALUE{hint}")


def _divides_whole_numbers(tree: Expression) -> bool:
    """True if a quotient of what may be two whole numbers stands outside Floor."""
    if not isinstance(tree, Operation) or tree.operator == "floor":
        return False
    is_such = tree.operator == "/" and all(map(is_whole, tree.operands))
    return is_such or any(map(_divides_whole_numbers, tree.operands))


def _with_values(transition: Transition, values: dict[str, str]) -> Transition:
    if not values:
        return transition
    return replace(
        transition,
        pdf=rewritten(str(transition.pdf), values),
        guard=rewritten(transition.guard, values),
        weight=rewritten(str(transition.weight), values),
    )
