"""What all parts of a model have in common."""

import math
from collections.abc import Container, Iterable, Iterator, Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from faultflow.distributions import Law
from faultflow.errors import InputError, quoted, suggestion


def _not_a_truth_value(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("a number is needed, not true or false")
    return value


def _number_if_it_is_one(value: Any) -> Any:
    try:
        number = float(_not_a_truth_value(value))
    except (TypeError, ValueError, OverflowError):
        if isinstance(value, str):
            return value
        number = math.nan
    if not math.isfinite(number):
        raise ValueError("a finite number or an expression is needed")
    return number


def _law_as_text(law: Any) -> Any:
    if isinstance(law, str) and law.strip().lower() == "instant":
        return "dirac(0)"
    return str(law) if isinstance(law, Law) else law


LawText = Annotated[
    str,
    BeforeValidator(_law_as_text),
    Field(description="A pdf string, such as exp(1e-4) or uniform(0,24)."),
]
Whole = Annotated[int, BeforeValidator(_not_a_truth_value), Field(ge=-(2**31), lt=2**31)]
# Ranges are checked with the rest of the model, so that all problems are reported together.
Quantity = Annotated[
    float | str,
    BeforeValidator(_number_if_it_is_one),
    Field(description="A number, or an expression over parameters."),
]


class Element(BaseModel):
    """Frozen, and refers to other parts by name."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        defer_build=True,
        use_attribute_docstrings=True,
        str_strip_whitespace=True,
    )

    noun: ClassVar[str] = "element"

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise InputError(*explained(error, fields, type(self))) from None

    # Pydantic must not route nested parts through __init__, where the first bad one would hide the
    # rest.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @property
    def key(self) -> str | tuple[str, ...]:
        """What tells this part from others of its kind."""
        return self.name  # type: ignore[attr-defined]

    @property
    def title(self) -> str:
        """How messages name this part."""
        return f"{self.noun} '{self.key}'"

    def changed(self, **fields: Any) -> Any:
        """A copy with some fields replaced."""
        return type(self)(
            **{**{name: getattr(self, name) for name in type(self).model_fields}, **fields}
        )

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Pydantic's copy would keep what was derived from the old fields, and skip validation."""
        copied = super().model_copy(deep=deep)
        return copied.changed(**update) if update else copied

    def copy(
        self,
        *,
        include: Any = None,
        exclude: Any = None,
        update: Mapping[str, Any] | None = None,
        deep: bool = False,
    ) -> Self:
        """Pydantic's older name for `model_copy`. Fields that are left out take their defaults."""
        if include is None and exclude is None:
            return self.model_copy(update=update, deep=deep)
        fields = {**self.model_dump(include=include, exclude=exclude), **(update or {})}
        try:
            return type(self)(**fields)
        except InputError:
            # What is left is no whole part. Pydantic gives that as it is, unchecked.
            return super().copy(include=include, exclude=exclude, update=dict(update or {}))


def explained(error: ValidationError, data: Any, root: type[Element]) -> Iterator[str]:
    """Pydantic's findings, with parts named as the user named them."""
    for finding in error.errors():
        place = list[str]()
        value = data
        for step in finding["loc"]:
            try:
                value = value[step]
            except (KeyError, IndexError, TypeError):
                value = None
            if isinstance(step, int):
                name = value.get("name") if isinstance(value, dict) else None
                place[-1] += f" '{name}'" if isinstance(name, str) else f"[{step}]"
            else:
                place.append(step)
        if finding["type"] == "extra_forbidden":
            key = place.pop()
            known = _owner_of_key(root, finding["loc"]).model_fields
            hint = suggestion(key, known) or f"; the keys here are {quoted(known, len(known))}"
            cause = f"unknown key '{key}'{hint}"
        elif finding["type"] == "missing":
            cause = f"'{place.pop()}' is missing"
        else:
            cause = (
                f"{finding['msg'].removeprefix('Value error, ')}; "
                f"found {str(finding['input'])[:40]!r}"
            )
        yield ": ".join([*place, cause])


def _owner_of_key(root: type[Element], path: tuple[int | str, ...]) -> type[Element]:
    """The kind of part in which the last key of a path stands."""
    owner = root
    for step in path[:-1]:
        if isinstance(step, str):
            owner = part_type(owner, step) or owner
    return owner


def part_type(owner: type[Element], field: str) -> type[Element] | None:
    """The kind of part that a field lists, if it lists parts."""
    item = (*getattr(owner.model_fields[field].annotation, "__args__", ()), None)[0]
    return item if isinstance(item, type) and issubclass(item, Element) else None


def unused_name(wanted: str, taken: Container[str], counters: dict[str, int] | None = None) -> str:
    """`wanted`, or else `wanted_2`, `wanted_3` and so on.

    `counters` remembers where each search ended.
    """
    counters = {} if counters is None else counters
    name = wanted
    while name in taken:
        counters[wanted] = counters.get(wanted, 1) + 1
        name = f"{wanted}_{counters[wanted]}"
    return name


class UniqueNames(set[str]):
    """The names that are taken in one name space. Spaces that share `counters` number in turn."""

    def __init__(self, taken: Iterable[str] = (), counters: dict[str, int] | None = None) -> None:
        super().__init__(taken)
        self.counters = {} if counters is None else counters

    def fresh(self, wanted: str) -> str:
        """Take the name, with a number if it is taken already."""
        name = unused_name(wanted, self, self.counters)
        self.add(name)
        return name
