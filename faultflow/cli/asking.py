"""The course that every question about a model takes: load, adapt, analyse, show and keep."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import product
from typing import TYPE_CHECKING, Any

from typer import Context

import faultflow as ff
from faultflow.cli import options as o
from faultflow.errors import InputError, located
from faultflow.support.parallel import executor_for

if TYPE_CHECKING:
    from faultflow.metamodel import Model
    from faultflow.results import Result

_SHARED = ("failure", "engine", "rtol", "seed", "verify")
_NOT_OPTIONS = ("source", "database", "store", "style", "plot", "file")


@contextmanager
def shared_options(given: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield those of a command's options that all analyses share, as keywords for one of them.

    The `executor` lives for as long as the block.
    """
    shared = {name: given[name] for name in _SHARED if name in given}
    if "engine" in shared:
        shared["engine"] = shared["engine"].lower()
    if "workers" not in given:
        yield shared
        return
    with executor_for(given["workers"], given["scheduler"]) as executor:
        yield {**shared, "executor": executor}


def ask(context: Context, question: Callable[..., "Result"]) -> None:
    """Load the model of a command, call `question(model, **shared_options)`, and show the result."""
    from faultflow.loading import in_dialect

    given = context.params
    source = given["source"]
    database = given.get("database")
    revision = None
    if given.get("store"):
        if not source.startswith("db:"):
            raise InputError(
                "--store needs a stored model; save it with `faultflow db save`, "
                "then name it as db:NAME"
            )
        with ff.Database(database, create=False) as store:
            revision = store.resolve(source)
            model = in_dialect(
                store.load(revision.name, revision.number), given.get("dialect"), source
            )
        with located(source):
            model = model.with_parameters(settings_in(given))
    else:
        model = ff.load(
            source,
            database=database,
            dialect=given.get("dialect"),
            parameters=settings_in(given),
            root=given.get("root"),
            columns=o.column_roles(given.get("columns")),
        )
    with shared_options(given) as shared, located(source):
        result = question(adapted(model, given), **shared)
    o.show(result, o.OutputFormat(given["style"]), given.get("plot"), given.get("file"))
    if revision:
        options = {
            key: value
            for key, value in given.items()
            if key not in _NOT_OPTIONS and value not in (None, ())
        }
        with ff.Database(database, create=False) as store:
            print(
                f"stored as result {store.save_result(revision, result, options)} of {revision}",
                file=sys.stderr,
            )


def assignment(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not sign or not value.strip():
        raise InputError(f"expected NAME=VALUE, found '{text}'")
    return name.strip(), value.strip()


def settings_in(given: dict[str, Any]) -> dict[str, str]:
    return dict(map(assignment, given.get("settings") or ()))


def require_settings_kept(model: "Model", given: dict[str, Any], varied: Iterable[str]) -> None:
    """Refuse to vary a name for many parameters, if `--set` has singled out some of them."""
    for name, setting in product(varied, settings_in(given)):
        reached = set(model.parameters_named(name))
        fixed = set(model.parameters_named(setting))
        if reached & fixed and reached - fixed:
            raise InputError(
                f"varying '{name}' would undo the setting of '{setting}'; give that part its value "
                "in the model, or in a sweep as one more --vary"
            )


def adapted(model: "Model", given: dict[str, Any]) -> "Model":
    from faultflow.metamodel.quantities import FlatReader

    model = model.without_repair() if given.get("no_repair") else model
    scenario = given.get("scenario")
    injections = given.get("inject")
    if scenario and injections:
        raise InputError("give --scenario or --inject, not both")
    if not injections:
        return model.under(scenario) if scenario else model
    faults: dict[str, str | None] = {}
    for item in injections:
        name, _, law = (
            (item, "", "") if item in model.events or "=" not in item else item.rpartition("=")
        )
        if name.strip() in faults:
            raise InputError(f"'{name}' is injected twice")
        if law.strip() and "(" not in law:
            law = f"dirac({law})"
        reader = FlatReader(model.time_unit, {part.name: part for part in model.parameters})
        faults[name.strip()] = reader.law(law) if law.strip() else None
    return model.under(faults)
