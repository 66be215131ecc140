"""AADL files as a model, whose tops are the states and the outgoing errors of the root."""

from collections.abc import Sequence

from faultflow.errors import InputError, UnsupportedError, located, quoted, suggestion, warn
from faultflow.importers.aadl.checking import remark_on_statements
from faultflow.importers.aadl.core import Classifier, Declarations
from faultflow.importers.aadl.dead_ends import remark_on_dead_ends
from faultflow.importers.aadl.drafting import LogicDraft
from faultflow.importers.aadl.instances import Instance
from faultflow.importers.aadl.library import error_library
from faultflow.importers.aadl.occurrences import Values
from faultflow.importers.aadl.properties import Properties
from faultflow.importers.aadl.tops import Tops
from faultflow.importers.aadl.translation import Translation
from faultflow.importers.aadl.wiring import Wiring
from faultflow.metamodel import Model
from faultflow.support.files import decode


def read(files: Sequence[tuple[str, bytes]], root: str | None, is_static: bool) -> Model:
    """Return the model of an implementation. After a `/`, `root` names the part that has the tops.

    With `is_static`, every value is a probability, and order and recovery are left out.
    """
    declared = Declarations()
    for name, content in files:
        with located(name):
            text = decode(content, name)
        declared.add(text, name)
    if "errorlibrary" not in declared.libraries:
        declared.add(error_library(), "ErrorLibrary")
    declared.link()
    first = files[0][0]
    name, _, path = (root or "").partition("/")
    with located(first):
        classifier = _root(declared, None if root is None else name)
    system = Instance(declared, classifier, None, None, [0])
    chosen = system.below(path.lower().split("."), classifier.word) if path else system

    wiring = Wiring(system)
    properties = Properties(system)
    remark_on_statements(system, wiring)
    remark_on_dead_ends(system, wiring)
    draft = LogicDraft(classifier.name, is_static)
    translation = Translation(system, draft, Values(properties, is_static), wiring)
    doubts = list(declared.account.messages())
    try:
        model = Tops(system, translation, first).model(chosen)
    except UnsupportedError:
        raise
    except InputError as error:
        # A name is often missing because of something that was not read.
        raise InputError(*error.problems, *doubts) from None
    properties.remark_on_unused()
    for message in declared.account.messages():
        warn(message)
    return model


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
