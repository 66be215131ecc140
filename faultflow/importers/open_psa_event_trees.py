"""Open-PSA event trees. Their instructions are carried out along each path, for each initiator.

So the tree of an initiating event holds all that it links to, and a formula that is collected under
other house events or other values of basic events becomes a copy of its gates.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from faultflow import limits
from faultflow.errors import suggestion, warn
from faultflow.expressions import evaluate_number, names_in, parse
from faultflow.importers.markup import Tag
from faultflow.importers.open_psa_expressions import Translator, truth
from faultflow.importers.open_psa_names import PsaDefinition, PsaDefinitions, attribute
from faultflow.metamodel.draft import Draft
from faultflow.metamodel.element import unused_name
from faultflow.support.graphs import postorder

_OF_A_TREE = ("define-functional-event", "define-sequence", "define-branch", "initial-state")
_ENDS = ("fork", "sequence", "branch")
_SILENT = ("label", "attributes")


Value = bool | tuple[tuple[str, Any], ...]
"""That of a house event, or the fields that say when a basic event occurs."""
Setting = frozenset[tuple[str, Value]]
"""The events that do not have the values of their definitions, with the values that they have."""


class _Walk(NamedTuple):
    """A path so far."""

    branches: tuple[dict[str, Any], ...] = ()
    setting: Setting = frozenset()
    collected: tuple[tuple[str, Setting], ...] = ()
    """The event of each formula so far, with the setting under which it was collected."""
    states: tuple[tuple[str, str], ...] = ()
    link: Tag | None = None

    def collecting(self, **fields: Any) -> "_Walk":
        """The first thing that a branch collects is its own; a later one gets another like it."""
        *earlier, last = self.branches or ({},)
        named: dict[str, Any] = {
            key: last[key] for key in ("functional_event", "state") if key in last
        }
        kept = earlier if last == named else [*earlier, last]
        return self._replace(branches=(*kept, {**named, **fields}))


class EventTreeReader:
    def __init__(
        self,
        definitions: PsaDefinitions,
        draft: Draft,
        argument: Callable[[Tag, PsaDefinition], str],
        helper: Callable[..., str],
        translator: Callable[[PsaDefinition], Translator],
        occurrence: Callable[[Tag, PsaDefinition], dict[str, Any]],
    ) -> None:
        """`argument` gives the event for a formula, and `helper` adds an event under a new name."""
        self._definitions = definitions
        self._trees = definitions.of_event_trees["define-event-tree"]
        self._draft = draft
        self._argument = argument
        self._helper = helper
        self._translator = translator
        self._occurrence = occurrence
        self._translated: dict[Tag, Any] = {}
        self._copies: dict[tuple[str, Setting], str] = {}
        self._defaults: dict[str, Value] = {
            **{house["name"]: house["value"] for house in draft.parts["house_events"]},
            **{fault["name"]: _value_of(fault) for fault in draft.parts["faults"]},
        }
        self._declared = {
            (tree.name, tag.name, tag.get("name", "")): (tag, tree)
            for tree in self._trees.values()
            for tag in tree.body
        }
        self._sequences = {
            key[2]: found for key, found in self._declared.items() if key[1] == "define-sequence"
        }
        self._initiator = ""
        self._steps = 0

    def add_all(self) -> None:
        names: dict[str, list[dict[str, Any]]] = {}
        for tree in self._trees.values():
            with tree.in_its_file():
                for tag in tree.body:
                    if tag.name not in _OF_A_TREE:
                        raise tag.error(
                            f"unknown element in an event tree{suggestion(tag.name, _OF_A_TREE)}"
                        )
                    if self._declared[tree.name, tag.name, tag.get("name", "")][0] is not tag:
                        raise tag.error("it is defined twice in its event tree")
        for initiator in self._definitions.of_event_trees["define-initiating-event"].values():
            with initiator.in_its_file():
                initiator.tag.allow(("name", "event-tree"))
                if not initiator.tag.get("event-tree", ""):
                    warn(
                        f"the initiating event '{initiator.name}' has no event tree, "
                        "and is left out"
                    )
                    continue
                tree = _found(initiator.tag, "event-tree", self._trees)
            self._initiator = initiator.name
            paths = self._all_paths(tree)
            name = tree.name if names.get(tree.name) == paths else unused_name(tree.name, names)
            if name not in names:
                self._draft.add("event_trees", name=name, description=tree.label, paths=paths)
            names[name] = paths
            self._draft.add(
                "initiating_events",
                name=initiator.name,
                description=initiator.label,
                tree=name,
                frequency=attribute(initiator.tag, "frequency"),
            )
        if self._trees and not names:
            warn("no initiating event starts the event trees, so they are left out")

    def _all_paths(self, tree: PsaDefinition) -> list[dict[str, Any]]:
        paths = []
        for path in self._paths_of(tree, _Walk(), ()):
            paths.append(path)
            limits.require(len(paths), limits.EVENT_PATHS, "paths from one initiating event")
        return paths

    def _paths_of(
        self, tree: PsaDefinition, walk: _Walk, within: tuple[Tag, ...]
    ) -> Iterator[dict[str, Any]]:
        with tree.in_its_file():
            start = self._declared.get((tree.name, "initial-state", ""))
            if start is None:
                raise tree.tag.error(f"'{tree.name}' has no <initial-state>")
            yield from self._onward(start[0], tree, walk, within)

    def _onward(
        self, body: Tag, tree: PsaDefinition, walk: _Walk, within: tuple[Tag, ...]
    ) -> Iterator[dict[str, Any]]:
        """A body is some instructions, and then a fork, a named branch or a sequence."""
        within = _entered(body, within)
        *instructions, end = [tag for tag in body.children if tag.name not in _SILENT] or [body]
        if end.name not in _ENDS:
            raise body.error("it must end in a <fork>, a <sequence> or a <branch>")
        for after in self._carried_out(instructions, tree, walk, within):
            if after.link:
                raise after.link.error("only a sequence can link to an event tree")
            if end.name == "fork":
                yield from self._fork(end, tree, after, within)
            elif end.name == "branch":
                yield from self._onward(
                    self._own(end, tree, "define-branch")[0], tree, after, within
                )
            else:
                yield from self._sequence(end, tree, after, within)

    def _fork(
        self, fork: Tag, tree: PsaDefinition, walk: _Walk, within: tuple[Tag, ...]
    ) -> Iterator[dict[str, Any]]:
        function = self._own(fork, tree, "define-functional-event", "functional-event")[0].get(
            "name"
        )
        states = [path.get("state") for path in fork.named("path")]
        if not states or len(set(states)) < len(fork.children):
            raise fork.error("it holds only paths, at least one, each with a state of its own")
        for path, state in zip(fork.children, states):
            branches = (*walk.branches, {"functional_event": function, "state": state})
            taken = walk._replace(branches=branches, states=(*walk.states, (function, state)))
            yield from self._onward(path, tree, taken, within)

    def _sequence(
        self, end: Tag, tree: PsaDefinition, walk: _Walk, within: tuple[Tag, ...]
    ) -> Iterator[dict[str, Any]]:
        tag, owner = self._own(end, tree, "define-sequence")
        for after in self._carried_out(tag.children, owner, walk, within):
            if after.link:
                yield from self._paths_of(
                    _found(after.link, "name", self._trees), after._replace(link=None), within
                )
            else:
                end_state = attribute(tag, "end-state") or ""
                yield {
                    "branches": after.branches,
                    "sequence": tag.get("name"),
                    "end_state": end_state,
                }

    def _own(
        self, reference: Tag, tree: PsaDefinition, kind: str, key: str = "name"
    ) -> tuple[Tag, PsaDefinition]:
        name = reference.get(key)
        elsewhere = self._sequences.get(name) if kind == "define-sequence" else None
        if found := self._declared.get((tree.name, kind, name), elsewhere):
            return found
        known = [other for owner, tag, other in self._declared if (owner, tag) == (tree.name, kind)]
        raise reference.error(f"'{name}' is not defined{suggestion(name, known)}")

    def _carried_out(
        self, tags: list[Tag], owner: PsaDefinition, walk: _Walk, within: tuple[Tag, ...]
    ) -> list[_Walk]:
        walks = [walk]
        for tag in (tag for tag in tags if tag.name not in _SILENT):
            self._steps += len(walks)
            limits.require(
                self._steps, limits.REFERENCES, "instructions along the paths of event trees"
            )
            walks = [
                after for before in walks for after in self._instruction(tag, owner, before, within)
            ]
        return walks

    def _instruction(
        self, tag: Tag, owner: PsaDefinition, walk: _Walk, within: tuple[Tag, ...]
    ) -> list[_Walk]:
        match tag.name, tag.children:
            case "collect-formula", [formula]:
                is_negated = formula.name == "not" and len(formula.children) == 1
                name = self._event(formula.children[0] if is_negated else formula, owner)
                self._require_one_value(tag, name, walk)
                event = self._copy(name, owner, walk.setting)
                after = walk._replace(collected=(*walk.collected, (name, walk.setting)))
                return [after.collecting(event=event, holds=not is_negated)]
            case "collect-expression", [expression]:
                return [walk.collecting(factor=self._text(expression, owner, walk))]
            case "set-house-event", [constant] if constant.name == "constant":
                return [self._set(tag, owner, walk, truth(constant))]
            case "set-basic-event", [expression]:
                fields = self._once(expression, walk, lambda tag: self._occurrence(tag, owner))
                return [self._set(tag, owner, walk, _value_of(fields))]
            case "block", _:
                return self._carried_out(tag.children, owner, walk, within)
            case "rule", []:
                rule = _found(tag, "name", self._definitions.of_event_trees["define-rule"])
                return self._carried_out(rule.body, rule, walk, _entered(rule.tag, within))
            case "event-tree", [] if walk.link is None:
                return [walk._replace(link=tag)]
            case "if", [test, then, *otherwise] if len(otherwise) < 2:
                condition = self._text(test, owner, walk)
                if not names_in(parse(condition)):
                    chosen = [then] if evaluate_number(parse(condition)) else otherwise
                    return self._carried_out(chosen, owner, walk, within)
                # A parameter can be set later, so both ways are kept, each with a factor of 0 or 1.
                return [
                    *self._carried_out(
                        [then], owner, walk.collecting(factor=f"if({condition},1,0)"), within
                    ),
                    *self._carried_out(
                        otherwise, owner, walk.collecting(factor=f"if({condition},0,1)"), within
                    ),
                ]
        raise tag.error("not an instruction, or not with these arguments")

    def _set(self, instruction: Tag, owner: PsaDefinition, walk: _Walk, value: Value) -> _Walk:
        kind = instruction.name.removeprefix("set-")
        event = self._definitions.find(instruction, owner.scope)
        if event.tag.name == "basic-event":
            raise instruction.error(f"'{event.name}' has its value from a common-cause group")
        if (
            event.tag.name != f"define-{kind}"
            or instruction.get("direction", "forward") != "forward"
        ):
            noun = kind.replace("-", " ")
            raise instruction.error(f"'{event.name}' must be a {noun}, and be set forward")
        others = {(name, old) for name, old in walk.setting if name != event.name}
        own = [] if value == self._defaults[event.name] else [(event.name, value)]
        return walk._replace(setting=frozenset([*others, *own]))

    def _require_one_value(self, instruction: Tag, name: str, walk: _Walk) -> None:
        """The format does not say if a basic event with two values on a path is one event or two."""
        for earlier, setting in walk.collected:
            reset = {
                event for event, value in setting ^ walk.setting if not isinstance(value, bool)
            }
            if reset and (both := reset.intersection(self._beneath(earlier), self._beneath(name))):
                raise instruction.error(
                    f"'{min(both)}' was collected with another value earlier on this path; "
                    "define a second basic event, if the two are independent"
                )

    def _text(self, expression: Tag, owner: PsaDefinition, walk: _Walk) -> str:
        return self._once(expression, walk, self._translator(owner).text)

    def _once(self, expression: Tag, walk: _Walk, translate: Callable[[Tag], Any]) -> Any:
        """What an expression translates to, with its tests of events decided for this path."""

        def decided(tag: Tag) -> Tag:
            if tag.name == "test-initiating-event":
                holds = tag.get("name") == self._initiator
            elif tag.name == "test-functional-event":
                holds = dict(walk.states).get(tag.get("name")) == tag.get("state")
            else:
                return replace(tag, children=[*map(decided, tag.children)])
            return Tag("bool", {"value": str(holds)}, tag.line)

        if any(
            tag.name.startswith("test-")
            for tag in postorder([expression], lambda tag: tag.children)
        ):
            return translate(decided(expression))
        # A deviate is drawn once, for all the paths through it.
        if expression not in self._translated:
            self._translated[expression] = translate(expression)
        return self._translated[expression]

    def _event(self, formula: Tag, owner: PsaDefinition) -> str:
        if formula not in self._translated:
            self._translated[formula] = self._argument(formula, owner)
        return self._translated[formula]

    def _beneath(self, name: str) -> dict[str, dict[str, Any] | None]:
        """An event and those that it depends on, inputs first, each with its fields if it is a gate."""
        gates = {gate["name"]: gate for gate in self._draft.parts["gates"]}
        order = postorder([name], lambda one: gates[one]["inputs"] if one in gates else ())
        return {one: gates.get(one) for one in order}

    def _copy(self, name: str, owner: PsaDefinition, setting: Setting) -> str:
        """The event that stands for another under a setting. What that leaves alone is not copied."""
        if not setting:
            return name
        values = dict(setting)
        for old, gate in self._beneath(name).items():
            if (old, setting) in self._copies:
                continue
            stem = replace(owner, name=old)
            inputs = (
                [self._copies.get((one, setting), one) for one in gate["inputs"]] if gate else []
            )
            if old in values:
                copy = self._with_value(stem, values[old])
            elif gate and inputs != gate["inputs"]:
                copy = self._helper(
                    stem, "gates", kind=gate["kind"], k=gate.get("k"), inputs=inputs
                )
            else:
                copy = old
            self._copies[old, setting] = copy
        return self._copies[name, setting]

    def _with_value(self, event: PsaDefinition, value: Value) -> str:
        """A basic event has one copy for each value, so that the formulas which use it share it."""
        if isinstance(value, bool):
            return self._helper(event, "house_events", value=value)
        key = event.name, frozenset([(event.name, value)])
        if key not in self._copies:
            self._copies[key] = self._helper(event, "faults", **dict(value))
        return self._copies[key]


def _value_of(fault: dict[str, Any]) -> Value:
    return tuple((key, fault[key]) for key in ("law", "probability") if key in fault)


def _entered(tag: Tag, within: tuple[Tag, ...]) -> tuple[Tag, ...]:
    if tag in within:
        raise tag.error("branches, rules or links lead back here in a cycle")
    limits.require(len(within), limits.NESTING, "forks, rules and links within each other")
    return (*within, tag)


def _found(reference: Tag, key: str, known: dict[str, PsaDefinition]) -> PsaDefinition:
    name = reference.get(key)
    if name not in known:
        raise reference.error(f"'{name}' is not defined{suggestion(name, known)}")
    return known[name]
