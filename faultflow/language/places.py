"""Where in a file something stands, so that an error can say so."""

from collections.abc import Callable, Iterator
from types import TracebackType
from typing import Any, get_args, get_origin

from pydantic import ValidationError

from faultflow.errors import FaultflowError, InputError, quoted, suggestion
from faultflow.language.definitions import DefinitionBase, Document
from faultflow.metamodel.draft import Place

LineFinder = Callable[[Place], int | str | None]

_QUOTE_IT = "; within { } or [ ], put quotes around a text that has a comma"


class Places:
    """`with places.at(place):` puts the line and the path in front of any error."""

    def __init__(self, line_of: LineFinder = lambda place: None) -> None:
        self._line_of = line_of
        self._open: list[Place] = []

    def at(self, place: Place) -> "Places":
        self._open.append(place)
        return self

    def __enter__(self) -> None:
        pass

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        place = self._open.pop()
        if isinstance(error, FaultflowError) and not hasattr(error, "is_placed"):
            placed: Any = type(error)(*(self.message(place, cause) for cause in error.problems))
            placed.is_placed = True
            raise placed from None

    def message(self, place: Place, cause: str) -> str:
        """A cause that starts with a key, as in `rate: ...`, gets the line of that key."""
        line = self._line_of((*place, cause.partition(":")[0]))
        path = ".".join(step for step in place if isinstance(step, str))
        return ": ".join(str(part) for part in (line, path, cause) if part)

    def with_line(self, place: Place, cause: str) -> str:
        line = self._line_of(place)
        return f"{line}: {cause}" if line else cause

    def document(self, data: Any) -> Document:
        try:
            return Document.model_validate(data)
        except ValidationError as error:
            raise InputError(*dict.fromkeys(self._explained(error))) from None

    def _explained(self, error: ValidationError) -> Iterator[str]:
        for finding in error.errors()[:200]:
            *owner, key = finding["loc"] or ("",)
            if finding["type"] == "extra_forbidden":
                known = _keys_at(tuple(owner))
                hint = suggestion(str(key), known) or f"; the keys here are {quoted(known, 30)}"
                is_fragment = finding["input"] is None and not str(key).isidentifier()
                cause = f"unknown key '{key}'{_QUOTE_IT if is_fragment else hint}"
                path = ".".join(step for step in owner if isinstance(step, str))
                yield self.with_line(finding["loc"], f"{path}: {cause}" if path else cause)
            elif finding["type"] == "missing":
                yield self.message(tuple(owner), f"'{key}' is missing")
            else:
                is_mapping = finding["type"] in ("model_type", "dict_type")
                wanted = "expected keys with values" if is_mapping else finding["msg"]
                found = "nothing" if finding["input"] is None else repr(str(finding["input"])[:40])
                cause = f"{wanted.removeprefix('Value error, ')}; found {found}"
                yield self.message(finding["loc"], cause)


def _keys_at(place: Place) -> list[str]:
    """The keys of the definition that stands at a place."""
    owner: type[DefinitionBase] = Document
    is_entry = False
    for step in place:
        if not is_entry and isinstance(step, str) and step in owner.model_fields:
            annotation = owner.model_fields[step].annotation
            owner = _definition_in(annotation) or owner
            is_entry = get_origin(annotation) is dict
        else:
            is_entry = False
    return [field.alias or name for name, field in owner.model_fields.items()]


def _definition_in(annotation: Any) -> type[DefinitionBase] | None:
    if isinstance(annotation, type) and issubclass(annotation, DefinitionBase):
        return annotation
    return next(filter(None, map(_definition_in, get_args(annotation))), None)
