"""Writers of model files."""

from collections.abc import Callable
from pathlib import Path

from faultflow.errors import InputError, suggestion
from faultflow.exporters import faultflow_json, native
from faultflow.files import PathLike, write_atomically
from faultflow.metamodel import Model

WRITERS: dict[str, Callable[[Model], str]] = {"native": native.write, "faultflow": faultflow_json.write}
_BY_SUFFIX: dict[str, str] = {}


def save(model: Model, path: PathLike, *, to: str | None = None) -> None:
    """Write a model. The format is the one named, or that of the suffix, or else the native one."""
    write_atomically(path, model_text(model, to or _BY_SUFFIX.get(Path(path).suffix.lower(), "native")))


def model_text(model: Model, to: str = "native") -> str:
    if to not in WRITERS:
        raise InputError(f"unknown format '{to}'{suggestion(to, WRITERS) or f'; use {_names()}'}")
    return WRITERS[to](model)


def _names() -> str:
    return ", ".join(WRITERS)
