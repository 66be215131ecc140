"""The events of an AADL model that can be analysed: the tops, and the failures of the parts."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

from faultflow.errors import (
    FaultflowError,
    InputError,
    UnsupportedError,
    held_warnings,
    quoted,
    warn,
)
from faultflow.importers.aadl.drafting import Logic
from faultflow.importers.aadl.instances import Instance
from faultflow.importers.aadl.translation import Translation
from faultflow.metamodel import Model

_MOST_NAMED = 4
_STEPS_FOR_EACH_PART = 200
"""Failures that nobody may ask for must not make a model with many cycles slow to load."""


class _Failure(NamedTuple):
    """A state or an outgoing error of a component, which is yet to be translated."""

    owner: Instance
    name: str
    translate: Callable[[], Logic]


class Tops:
    """Gathers the events of the model. `place` is the file that refusals of a whole top name."""

    def __init__(self, system: Instance, translation: Translation, place: str) -> None:
        self._system = system
        self._translation = translation
        self._draft = translation.draft
        self._place = place

    def model(self, chosen: Instance) -> Model:
        """Return the model whose tops are the failures of one component, or else of its parts."""
        draft = self._draft
        tops = self._own_tops(chosen)
        needed = draft.beneath(*tops)
        parts = [one for one in chosen.everything() if one is not chosen]
        failures = self._of_parts(parts, must_say=not tops)
        if tops:
            failures = self._needing_no_new_features(failures, needed)
        try:
            model = self._with(tops, needed, failures)
        except InputError:
            valid = [name for name in failures if not self._objection([name])]
            self._say_left_out([name for name in failures if name not in valid])
            failures = valid
            model = self._with(tops, needed, failures)
        if failures and not tops:
            warn(
                f"'{chosen.path or draft.root}' has no state and no outgoing propagation, "
                f"so the tops are those of its parts: {quoted(failures)}"
            )
        self._give_notes(needed, "")
        others = draft.beneath(*failures, known=set(needed))
        self._give_notes(others, "outside the tops, " if tops else "")
        return model

    def _own_tops(self, chosen: Instance) -> list[str]:
        tops: list[str] = []
        refusals: dict[str, InputError] = {}
        for failure in self._failures(chosen):
            try:
                tops.append(self._translated(failure))
            except UnsupportedError as error:
                refusals[chosen.named(failure.name)] = error
        if self._objection(tops):
            for top in tops:
                if objection := self._objection([top]):
                    refusals[top] = UnsupportedError(f"{self._place}: '{top}': {objection}")
            tops = [top for top in tops if top not in refusals]
        for name, refusal in refusals.items():
            if not tops:
                raise refusal
            warn(f"'{name}' is left out, and cannot be analysed: {refusal}")
        return tops

    def _of_parts(self, parts: list[Instance], must_say: bool) -> list[str]:
        """Return the failures of the parts. One that is refused does not refuse the model."""
        translation = self._translation
        allowed = translation.steps + _STEPS_FOR_EACH_PART * len(parts)
        if not must_say:
            translation.most_steps = min(translation.most_steps, allowed)
        found = []
        refusals: dict[str, list[str]] = {}
        for part in parts:
            try:
                failures = list(self._failures(part))
            except FaultflowError as error:
                refusals.setdefault(str(error), []).append(part.path)
                continue
            for failure in failures:
                try:
                    found.append(self._translated(failure))
                except FaultflowError as error:
                    refusals.setdefault(str(error), []).append(part.named(failure.name))
        for reason, names in refusals.items():
            warn(f"no top needs {quoted(names)}, which cannot be analysed: {reason}")
        return found

    def _needing_no_new_features(self, failures: list[str], needed: list[str]) -> list[str]:
        """Return the failures that bring nothing, such as repair, that the tops do not have.

        Any other could bar an analysis or a format that the tops allow.
        """
        draft = self._draft
        allowed = draft.traits(needed)
        known = set(needed)
        fitting = []
        unfit = []
        for name in failures:
            new = draft.beneath(name, known=known)
            if draft.traits(new) <= allowed:
                fitting.append(name)
                known.update(new)
            else:
                unfit.append(name)
        if unfit:
            parts = dict.fromkeys(draft.events[one][1]["component"] for one in unfit[:_MOST_NAMED])
            options = " or ".join(f"--root {draft.root}/{part}" for part in parts)
            warn(
                f"no top needs {quoted(unfit, _MOST_NAMED)}; to analyse such a failure, "
                f"name its part, as in {options}"
            )
        return fitting

    def _say_left_out(self, names: list[str]) -> None:
        for name in names:
            warn(f"no top needs '{name}', which cannot be analysed: {self._objection([name])}")

    def _failures(self, owner: Instance) -> Iterator[_Failure]:
        translation = self._translation
        for key, (state, is_initial) in owner.annex.states.items():
            if not is_initial:
                yield _Failure(owner, state.text, partial(translation.state, owner, key))
        for (key, direction), point in owner.annex.points.items():
            for word in point.types or () if direction == "out" else ():
                listed = owner.types((word,)) or ()
                for kind in listed:
                    name = word.text if len(listed) == 1 else kind.name
                    translate = partial(translation.propagation.outgoing, owner, key, (kind,))
                    yield _Failure(owner, f"{point.text}{{{name}}}", translate)

    def _translated(self, failure: _Failure) -> str:
        """Return the event of a failure, which is there even if it is constant."""
        logic = failure.translate()
        if logic != failure.owner.named(failure.name):
            logic = self._draft.failure(failure.owner, failure.name, logic, even_if_constant=True)
        return str(logic)

    def _objection(self, tops: list[str]) -> str:
        """Return why some logic has no meaning here, such as the order of negated events."""
        used = self._draft.beneath(*tops)
        try:
            with held_warnings():
                self._built(tops, used, self._owners(used))
        except InputError as error:
            return error.problems[0]
        return ""

    def _owners(self, used: list[str]) -> Iterable[Instance]:
        """Return the components that some events belong to, with those around them."""
        found = {self._system: None}
        for path in {self._draft.events[name][1]["component"] for name in used}:
            owner = self._system
            for key in path.lower().split(".") if path != self._draft.root else ():
                owner = owner.children[key]
                found[owner] = None
        return found

    def _with(self, tops: list[str], needed: list[str], failures: list[str]) -> Model:
        used = [*needed, *self._draft.beneath(*failures, known=set(needed))]
        return self._built(tops or failures, used, self._system.everything())

    def _built(self, tops: list[str], used: list[str], components: Iterable[Instance]) -> Model:
        root = self._draft.root
        whole = self._draft.draft_of(used)
        for one in components:
            parent = (one.parent.path or root) if one.parent else None
            kind = one.classifier and one.classifier.name
            whole.add_component(one.path or root, [parent], type=kind)
        return whole.model(name=root, root=root, tops=list(dict.fromkeys(tops)))

    def _give_notes(self, used: list[str], opening: str) -> None:
        draft = self._draft
        for note in dict.fromkeys(note for name in used for note in draft.notes[name]):
            warn(opening + note)
        if unvalued := [name for name in used if name in draft.unvalued]:
            listed = quoted(unvalued, 40)
            warn(f"{opening}these faults have no value, and so the probability 0: {listed}")
