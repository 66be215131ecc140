"""Faults whose rate is shared out: a diagnosed part, and common causes.

Each share becomes an independent fault, and a dependency lets it make the members hold. So the
members keep their names, and every engine, the simulator and the drawings work on the result.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

from faultflow import limits
from faultflow.distributions import parse_law
from faultflow.errors import InputError, quoted
from faultflow.expressions import Operation, evaluate_number, names_in, parse, written_name
from faultflow.metamodel.couplings import Dependency
from faultflow.metamodel.logic import Fault

Evaluate = Callable[[float | str], float]


class Group(NamedTuple):
    """Exactly one of `beta`, `mgl` and `alpha` is given."""

    name: str
    members: Sequence[str]
    beta: Any = None
    beta_diagnosed: Any = None
    mgl: Sequence[Any] = ()
    """Beta, gamma, delta and so on."""
    alpha: Sequence[Any] = ()
    """For one failure, for two, and so on."""
    description: str = ""


class Shares(NamedTuple):
    faults: list[Fault]
    """Those that are new, and the changed ones under their old names."""
    dependencies: list[Dependency]


def diagnosed_name(name: str) -> str:
    return f"{name}.diagnosed"


def with_diagnosis(fault: Fault, share: float | str, number: Evaluate) -> Shares:
    """The hidden part keeps the name. The other starts its repair at once."""
    _require_share("diagnosed", share, number)
    if _rate_of(fault) is None or not fault.test:
        raise InputError("diagnosed: it needs a constant rate and a test")
    _require_plain(fault, "diagnosed")
    shown = _scaled(fault, share).changed(
        name=diagnosed_name(fault.name), test=(), repair=fault.repair or "dirac(0)"
    )
    link = Dependency(name=shown.name, trigger=shown.name, dependents=[fault.name])
    return Shares([_scaled(fault, f"1 - ({share})"), shown], [link])


def with_common_causes(
    group: Group, faults: Mapping[str, Fault], component: str | None, number: Evaluate
) -> Shares:
    members = list(group.members)
    if len(set(members)) < max(len(members), 2):
        raise InputError("members: it needs at least two, each listed once")
    if others := [name for name in members if name not in faults]:
        raise InputError(f"members: {quoted(others)} is no fault")
    diagnosed = [diagnosed_name(name) for name in members if diagnosed_name(name) in faults]
    if len(diagnosed) not in (0, len(members)):
        raise InputError("members: either all of them have a diagnosed share, or none")
    if group.beta_diagnosed is not None and not (diagnosed and group.beta is not None):
        raise InputError("beta_diagnosed: it needs beta, and members with a diagnosed share")

    kinds = [(group, members)]
    if diagnosed:
        beta = group.beta if group.beta_diagnosed is None else group.beta_diagnosed
        kinds.append((group._replace(name=diagnosed_name(group.name), beta=beta), diagnosed))
    shares = Shares([], [])
    for kind, names in kinds:
        alike = [faults[name] for name in names]
        _require_alike(alike, number)
        by_size = _by_size(kind, len(names), number)
        shares.faults.extend(_scaled(fault, by_size[1]) for fault in alike)
        for subset in _subsets(len(names), by_size):
            numbers = ",".join(str(at + 1) for at in subset)
            name = kind.name if len(subset) == len(names) else f"{kind.name}({numbers})"
            # The tests are those of the members, and are paid for there.
            tests = (test.changed(cost=0) for at in subset for test in alike[at].test)
            shares.faults.append(
                _scaled(alike[0], by_size[len(subset)]).changed(
                    name=name,
                    component=component,
                    description=group.description,
                    test=tuple(dict.fromkeys(tests)),
                )
            )
            struck = [members[at] for at in subset]
            shares.dependencies.append(Dependency(name=name, trigger=name, dependents=struck))
    return shares


def _subsets(size: int, by_size: Mapping[int, str]) -> Iterator[tuple[int, ...]]:
    count = sum(math.comb(size, k) for k in by_size)
    limits.require(count, limits.COMMON_CAUSES, "common causes in a group")
    for k in sorted(by_size.keys() - {1}):
        yield from combinations(range(size), k)


def _by_size(group: Group, size: int, number: Evaluate) -> dict[int, str]:
    given = {
        "beta": [] if group.beta is None else [group.beta],
        "mgl": group.mgl,
        "alpha": group.alpha,
    }
    models = [name for name, factors in given.items() if len(factors)]
    if len(models) != 1:
        raise InputError("it needs exactly one of beta, mgl and alpha")
    (model,) = models
    for factor in given[model]:
        _require_share(model, factor, number)
    lowest = {"beta": size, "mgl": 2, "alpha": 1}[model]
    factors = {level: f"({factor})" for level, factor in enumerate(given[model], lowest)}
    if max(factors) > size:
        raise InputError(f"{model}: {size} members take at most {size - lowest + 1} factors")
    if model == "alpha" and abs(sum(map(number, group.alpha)) - 1) > 1e-3:
        raise InputError("alpha: the factors must add up to 1")
    return shares_by_size(model, size, factors)


def shares_by_size(model: str, size: int, factors: Mapping[int, str]) -> dict[int, str]:
    """For the subsets of each size, their share of a member's total (NUREG/CR-5485).

    `factors` are expressions by level, of the model `beta`, `mgl` or `alpha`.
    """
    if model == "beta":
        return {1: f"(1-{factors[size]})", size: factors[size]}
    if model == "alpha":
        total = "+".join(f"{k}*{alpha}" for k, alpha in factors.items())
        return {k: f"{k}*{a}/({math.comb(size - 1, k - 1)}*({total}))" for k, a in factors.items()}
    shares = {}
    for k in range(1, max(factors) + 1):
        chain = [*(factors[level] for level in range(2, k + 1)), f"(1-{factors.get(k + 1, 0)})"]
        shares[k] = f"{'*'.join(chain)}/{math.comb(size - 1, k - 1)}"
    return shares


def _rate_of(fault: Fault) -> str | None:
    """The text of a constant rate."""
    call = parse(fault.law) if fault.law else None
    if not isinstance(call, Operation) or call.operator != "exp" or len(call.operands) != 1:
        return None
    return (fault.law or "").strip()[3:].strip()[1:-1]


def _scaled(fault: Fault, share: float | str) -> Fault:
    """The share may be 0, which no rate can be. The fault then never arises."""
    rate = _rate_of(fault)
    if rate is None:
        return fault.changed(probability=f"({share}) * ({fault.probability})")
    if not names_in(parse(str(share))):
        value = float(evaluate_number(parse(str(share))))
        if not value:
            return fault.changed(probability=0)
        if not names_in(parse(rate)):
            return fault.changed(law=f"exp({value * float(evaluate_number(parse(rate))):.15g})")
        return fault.changed(law=f"exp({value:.15g} * ({rate}))")
    arises = f"If(({share}) > 0, {fault.probability}, 0)"
    return fault.changed(law=f"exp(If(({share}) > 0, {share}, 1) * ({rate}))", probability=arises)


def _require_share(key: str, share: float | str, number: Evaluate) -> None:
    if not 0 <= number(share) <= 1:
        raise InputError(f"{key}: it must lie between 0 and 1; found {number(share):g}")


def _require_plain(fault: Fault, key: str) -> None:
    if fault.count > 1 or fault.replace or fault.dormant_law or fault.transient:
        raise InputError(f"{key}: '{fault.name}' can have no count, replacement or dormant law")


def _require_alike(members: Sequence[Fault], number: Evaluate) -> None:
    def traits(fault: Fault) -> dict[str, Any]:
        _require_plain(fault, "members")
        rate = _rate_of(fault)
        if rate is None and fault.law != "dirac(0)":
            raise InputError(
                f"members: '{fault.name}' has neither a constant rate nor a probability"
            )
        if rate and number(fault.probability) not in (0, 1):
            raise InputError(f"members: '{fault.name}' has both a rate and a probability")
        return {
            "rate": rate and number(rate),
            "probability": number(fault.probability),
            "repair law": fault.repair and _evaluated(fault.repair, number),
            "being tested": bool(fault.test),
        }

    first = traits(members[0])
    for other in members[1:]:
        for what, value in traits(other).items():
            if value != first[what]:
                raise InputError(
                    f"members: '{members[0].name}' and '{other.name}' differ in {what}"
                )


def _evaluated(law: str, number: Evaluate) -> Any:
    """Equal for laws that name different parameters of equal value."""
    names = names_in(parse(law)) - {"x", "inf"}
    return parse_law(law, {name: number(written_name(name)) for name in names})
