"""Conditions on events, as they are written in code: `(a | b) & c`, `at_least(2, a, b, c)`."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NoReturn

from faultflow.errors import InputError
from faultflow.metamodel.logic import GateKind


@dataclass(frozen=True, eq=False, repr=False)
class Condition:
    """An event, or a combination of events that becomes gates when a failure uses it."""

    def __and__(self, other: "Condition") -> "Condition":
        return combination("and", (self, other))

    def __or__(self, other: "Condition") -> "Condition":
        return combination("or", (self, other))

    def __invert__(self) -> "Condition":
        return combination("not", (self,))

    def __xor__(self, other: "Condition") -> "Condition":
        return combination("xor", (self, other))

    def __bool__(self) -> NoReturn:
        raise InputError(
            "combine conditions with & and |; Python's 'and' and 'or' would drop one of them"
        )


@dataclass(frozen=True, eq=False)
class Reference(Condition):
    name: str


@dataclass(frozen=True, eq=False)
class Propagated(Condition):
    """A failure as it arrives in a component.

    Uses of one such object in one component share one draw.
    """

    failure: str
    probability: float
    fault: str | None


@dataclass(frozen=True, eq=False)
class FailureReference(Reference):
    def propagated(self, probability: float = 1.0, *, as_fault: str | None = None) -> Condition:
        """This failure as an external fault that arrives with a probability, and under a name of
        its own.
        """
        return Propagated(self.name, probability, as_fault)


@dataclass(frozen=True, eq=False, repr=False)
class Combination(Condition):
    kind: GateKind
    operands: tuple[Condition, ...]
    k: int | None = None


def combination(
    kind: GateKind, operands: Iterable[Condition | Iterable[Condition]], k: int | None = None
) -> Condition:
    flat: list[Condition] = []
    for operand in operands:
        flat.extend(
            operand if isinstance(operand, Iterable) and not isinstance(operand, str) else [operand]
        )
    for operand in flat:
        if not isinstance(operand, Condition):
            raise InputError(
                f"{operand!r} is not a condition; use what fault() and failure() return, "
                "or builder[name]"
            )
    return Combination(kind, tuple(flat), k)


def at_least(k: int, *conditions: Condition | Iterable[Condition]) -> Condition:
    """True while k of the conditions are.

    Parameters
    ----------
    k
        How many must hold. It counts failures, not survivors.
    conditions
        Events or combinations of them, one by one or in lists.

    Returns
    -------
    A condition, for a failure, a gate or another condition.

    Examples
    --------
    >>> import faultflow as ff
    >>> system = ff.ModelBuilder("System")
    >>> a, b = system.fault("A", "exp(1)"), system.fault("B", "exp(3)")
    >>> round(ff.mttf(system.build(system.gate("Top", ff.at_least(1, a, b)))).mttf, 6)
    0.25
    """
    return combination("atleast", conditions, k)


def priority_and(*conditions: Condition | Iterable[Condition]) -> Condition:
    """True once all conditions are, if they became so from left to right.

    Parameters
    ----------
    conditions
        Events or combinations of them, one by one or in lists.

    Returns
    -------
    A condition, for a failure, a gate or another condition.

    Examples
    --------
    >>> import faultflow as ff
    >>> system = ff.ModelBuilder("System")
    >>> a, b = system.fault("A", "exp(1)"), system.fault("B", "exp(3)")
    >>> model = system.build(system.gate("Top", ff.priority_and(a, b)))
    >>> ff.analyze(model, [100]).unreliability.round(6).tolist()
    [0.25]
    """
    return combination("pand", conditions)


def priority_or(*conditions: Condition | Iterable[Condition]) -> Condition:
    """True once the first condition is, unless another became so before it.

    Parameters
    ----------
    conditions
        Events or combinations of them, one by one or in lists.

    Returns
    -------
    A condition, for a failure, a gate or another condition.

    Examples
    --------
    >>> import faultflow as ff
    >>> system = ff.ModelBuilder("System")
    >>> a, b = system.fault("A", "exp(1)"), system.fault("B", "exp(3)")
    >>> model = system.build(system.gate("Top", ff.priority_or(b, a)))
    >>> ff.analyze(model, [100]).unreliability.round(6).tolist()
    [0.75]
    """
    return combination("por", conditions)


def spare(*conditions: Condition | Iterable[Condition]) -> Condition:
    """True when a primary has failed and no spare is left to take over.

    A spare that two of these name is shared. To share a subsystem, name it with `gate()`.

    Parameters
    ----------
    conditions
        The primary, then its spares in the order of their use.

    Returns
    -------
    A condition, for a failure, a gate or another condition.

    Examples
    --------
    >>> import faultflow as ff
    >>> system = ff.ModelBuilder("System")
    >>> a, b = system.fault("A", "exp(1)"), system.fault("B", "exp(3)", dormancy=0)
    >>> round(ff.mttf(system.build(system.gate("Top", ff.spare(a, b)))).mttf, 4)
    1.3333
    """
    return combination("spare", conditions)
