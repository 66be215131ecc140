"""AADL files as a model, whose tops are the states and the outgoing errors of the root."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from faultflow.errors import (
    InputError,
    UnsupportedError,
    held_warnings,
    located,
    quoted,
    suggestion,
    warn,
)
from faultflow.importers.aadl.core import Classifier, Declarations
from faultflow.importers.aadl.drafting import Logic, LogicDraft
from faultflow.importers.aadl.instances import Instance
from faultflow.importers.aadl.library import error_library
from faultflow.importers.aadl.propagation import Translation
from faultflow.metamodel import Model
from faultflow.support.files import decode


def read(files: Sequence[tuple[str, bytes]], root: str | None, is_static: bool) -> Model:
    """With `is_static`, every value is a probability, and order and recovery are left out."""
    declared = Declarations()
    for name, content in files:
        with located(name):
            text = decode(content, name)
        declared.add(text, name)
    if "errorlibrary" not in declared.libraries:
        declared.add(error_library(), "ErrorLibrary")
    with located(files[0][0]):
        classifier = _root(declared, root)
    system = Instance(declared, classifier, None, None, [0])
    draft = LogicDraft(classifier.name, is_static)

    tops: list[str] = []
    refusals: dict[str, InputError] = {}
    for name, translate in _tops(system, Translation(system, draft)):
        try:
            top = translate()
            if not isinstance(top, str) or top != name:
                top = draft.failure(system, name, top, even_if_constant=True)
            _require_valid(system, draft, [*tops, str(top)], f"{files[0][0]}: '{name}'")
            tops.append(str(top))
        except InputError as error:
            refusals[name] = error
    for name, refusal in refusals.items():
        if not tops or not isinstance(refusal, UnsupportedError):
            raise refusal
        warn(f"'{name}' is left out, and cannot be analysed: {refusal}")

    used = draft.beneath(*tops)
    for note in dict.fromkeys(note for name in used for note in draft.notes[name]):
        warn(note)
    if unvalued := [name for name in used if name in draft.unvalued]:
        warn(f"these faults have no value, and so the probability 0: {quoted(unvalued, 40)}")
    return _model(system, draft, tops)


def _root(declared: Declarations, name: str | None) -> Classifier:
    classifiers = declared.classifiers
    used = {part.classifier for one in classifiers.values() for part in one.subcomponents.values()}
    if name is None:
        found = [one for key, one in classifiers.items() if "." in one.name and key not in used]
    else:
        found = [
            one for key, one in classifiers.items() if f"::{key}".endswith(f"::{name.lower()}")
        ]
        if not found:
            hint = suggestion(name, [one.name for one in classifiers.values()])
            raise InputError(f"there is no implementation '{name}'{hint}")
    if len(found) != 1:
        listed = quoted((f"{one.package}::{one.name}" for one in found or classifiers.values()), 60)
        raise InputError(f"say with --root which implementation is the system: {listed}")
    return found[0]


def _tops(system: Instance, translation: Translation) -> Iterator[tuple[str, Callable[[], Logic]]]:
    for key, (state, is_initial) in system.annex.states.items():
        if not is_initial:
            yield state.path[0].text, partial(translation.state, system, key)
    for (key, direction), point in system.annex.points.items():
        for word in point.types or () if direction == "out" else ():
            listed = system.types((word,)) or ()
            named = (
                {word.text: listed} if len(listed) == 1 else {kind.name: (kind,) for kind in listed}
            )
            for name, wanted in named.items():
                yield (
                    f"{point.path[-1].text}{{{name}}}",
                    partial(translation.outgoing, system, key, wanted),
                )


def _require_valid(system: Instance, draft: LogicDraft, tops: list[str], place: str) -> None:
    """Some logic of EMV2 has no meaning here, such as the order of events that are negated."""
    try:
        with held_warnings():
            _model(system, draft, tops)
    except InputError as error:
        raise UnsupportedError(f"{place}: {error.problems[0]}") from None


def _model(system: Instance, draft: LogicDraft, tops: list[str]) -> Model:
    whole = draft.draft_of(tops)
    for one in system.everything():
        parent = (one.parent.path or draft.root) if one.parent else None
        whole.add_component(
            one.path or draft.root, [parent], type=one.classifier and one.classifier.name
        )
    return whole.model(name=draft.root, root=draft.root, tops=tops)
