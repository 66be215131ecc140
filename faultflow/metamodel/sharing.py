"""Faults whose rate is shared out: a diagnosed part, and common causes.

A model keeps these as they were written. For an analysis each share becomes an independent fault,
and a dependency lets it make the members hold. So the members keep their names.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import combinations
from typing import Any, TypeVar

from faultflow import limits
from faultflow.distributions import parse_law
from faultflow.errors import InputError, Problems, UnsupportedError, located, quoted
from faultflow.expressions import Operation, evaluate_number, names_in, parse, written_name
from faultflow.metamodel.contents import Contents
from faultflow.metamodel.couplings import CommonCause, Dependency
from faultflow.metamodel.logic import Fault
from faultflow.metamodel.share_classes import member_by_member

Evaluate = Callable[[float | str], float]
Member = TypeVar("Member")


def diagnosed_name(name: str) -> str:
    return f"{name}.diagnosed"


def shared_out(model: Contents) -> dict[str, Any]:
    """The fields that change when each share of a model becomes a fault of its own."""
    if written_out := member_by_member(model):
        return written_out | shared_out(model.changed(**written_out))
    shares = _Shares(model)
    problems = Problems()
    for fault in model.faults:
        if fault.diagnosed is not None:
            with problems.collected(), located(fault.title):
                shares.add_diagnosis(fault, fault.diagnosed)
    problems.raise_any()
    for group in model.common_causes:
        with problems.collected(), located(group.title):
            shares.add_common_cause(group)
    problems.raise_any()
    return shares.fields()


def require_clear_shares(model: Contents) -> None:
    """Refuse to analyse shares for which the model does not say how a draw is shared."""
    with_outcomes = {outcome.fault for outcome in model.outcomes}
    for group in model.common_causes:
        if doubtful := with_outcomes.intersection(group.members):
            raise UnsupportedError(
                f"{group.title}: '{min(doubtful)}' has outcomes, and the model does not say which "
                "of them a common cause brings; make each outcome a fault, with a group of its own"
            )
    for fault in model.faults:
        if fault.diagnosed is not None and 0 < model.chance_of(fault) < 1:
            raise UnsupportedError(
                f"{fault.title} has a probability beside its diagnosed share, which would be drawn "
                "for each share apart; make the probability a fault of its own"
            )


class _Shares:
    def __init__(self, model: Contents) -> None:
        self._model = model
        self._faults = {fault.name: fault for fault in model.faults}
        """By name, with what is left of their rates."""
        self._added: list[str] = []
        self._dependencies = list(model.dependencies)
        self._struck: dict[str, set[str]] = {}
        """For each common fault, the members that it makes hold."""

    def fields(self) -> dict[str, Any]:
        model = self._model
        names = [*(fault.name for fault in model.faults), *self._added]
        # What changes the speed of all members changes that of their common fault too.
        modes = [
            mode.changed(faults=list(dict.fromkeys([*mode.faults, *self._within(mode.faults)])))
            for mode in model.modes
        ]
        return {
            "faults": [self._faults[name] for name in names],
            "dependencies": self._dependencies,
            "modes": modes,
            "repair_units": [
                unit.changed(faults=[*unit.faults, *self._diagnosed_of(unit.faults)])
                for unit in model.repair_units
            ],
            "inspections": [
                one.changed(inputs=list(dict.fromkeys([*one.inputs, *self._striking(one.inputs)])))
                for one in model.inspections
            ],
            "common_causes": (),
        }

    def _within(self, faults: Sequence[str]) -> list[str]:
        """The common faults that strike none but these."""
        return [name for name, members in self._struck.items() if members.issubset(faults)]

    def _striking(self, faults: Sequence[str]) -> list[str]:
        """The common faults that strike any of these."""
        return [name for name, members in self._struck.items() if not members.isdisjoint(faults)]

    def _diagnosed_of(self, faults: Sequence[str]) -> list[str]:
        """The diagnosed shares of these faults, unless they are listed already."""
        own = (name for name in faults if name not in self._struck)
        shares = (share for share in map(diagnosed_name, own) if share in self._added)
        return [share for share in shares if share not in faults]

    def _add(self, share: Fault, members: Sequence[str]) -> None:
        if share.name in self._faults or share.name in self._model.events:
            raise InputError(f"the name '{share.name}' is already that of an event")
        self._faults[share.name] = share
        self._added.append(share.name)
        link = Dependency(name=share.name, trigger=share.name, dependents=members)
        self._dependencies.append(link)

    def add_diagnosis(self, fault: Fault, share: float | str) -> None:
        """The hidden part keeps the name. The other starts its repair at once."""
        _require_share("diagnosed", share, self._model.number)
        if _rate_of(fault) is None:
            raise InputError("diagnosed: it needs a constant rate and a test")
        _require_plain(fault, "diagnosed")
        whole = fault.changed(diagnosed=None)
        repair = fault.repair or ("dirac(0)" if fault.test else None)
        self._faults[fault.name] = _scaled(whole, f"1 - ({share})")
        shown = _scaled(whole, share).changed(
            name=diagnosed_name(fault.name), test=(), repair=repair
        )
        self._add(shown, [fault.name])

    def add_common_cause(self, group: CommonCause) -> None:
        members = group.members
        if len(set(members)) < max(len(members), 2):
            raise InputError("members: it needs at least two, each listed once")
        if others := [name for name in members if name not in self._faults]:
            raise InputError(f"members: {quoted(others)} is no fault")
        if len({name in self._model.inspected for name in members}) > 1:
            raise InputError("members: either all of them are inspected, or none")
        diagnosed = [name for name in map(diagnosed_name, members) if name in self._faults]
        if len(diagnosed) not in (0, len(members)):
            raise InputError("members: either all of them have a diagnosed share, or none")
        if group.beta_diagnosed is not None and not (diagnosed and group.beta is not None):
            raise InputError("beta_diagnosed: it needs beta, and members with a diagnosed share")

        self._share_among(group, members)
        if diagnosed:
            beta = group.beta if group.beta_diagnosed is None else group.beta_diagnosed
            self._share_among(group.changed(name=diagnosed_name(group.name), beta=beta), diagnosed)

    def _share_among(self, group: CommonCause, names: Sequence[str]) -> None:
        """Take the common faults of a group out of these: its members, or their diagnosed shares."""
        alike = [self._faults[name] for name in names]
        try:
            _require_alike(alike, self._model.number)
        except InputError as error:
            earlier = self._striking(group.members)
            hint = f", once '{earlier[0]}' has taken its share" if earlier else ""
            raise InputError(f"{error}{hint}") from None
        by_size = _by_size(group, len(names), self._model.number)
        self._faults.update((fault.name, _scaled(fault, by_size[1])) for fault in alike)
        for subset in (one for one in subsets(range(len(names)), by_size) if len(one) > 1):
            numbers = ",".join(str(at + 1) for at in subset)
            name = group.name if len(subset) == len(names) else f"{group.name}({numbers})"
            # The tests are those of the members, and are paid for there.
            tests = (test.changed(cost=0) for at in subset for test in alike[at].test)
            common = _scaled(alike[0], by_size[len(subset)]).changed(
                name=name,
                component=group.component,
                description=group.description,
                test=tuple(dict.fromkeys(tests)),
            )
            struck = [group.members[at] for at in subset]
            self._add(common, struck)
            self._struck[name] = set(struck)


def subsets(members: Sequence[Member], sizes: Collection[int]) -> list[tuple[Member, ...]]:
    """The subsets of a group that have one of these sizes, the smallest first."""
    count = sum(math.comb(len(members), size) for size in sizes)
    limits.require(count, limits.COMMON_CAUSES, "common causes in a group")
    return [subset for size in sorted(sizes) for subset in combinations(members, size)]


def _by_size(group: CommonCause, size: int, number: Evaluate) -> dict[int, str]:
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
    # A share below 0 gives a rate below 0, so that a model which is written out stays checked.
    arises = f"If(({share}) == 0, 0, {fault.probability})"
    return fault.changed(law=f"exp(If(({share}) == 0, 1, {share}) * ({rate}))", probability=arises)


def _require_share(key: str, share: float | str, number: Evaluate) -> None:
    with located(key):
        if not 0 <= number(share) <= 1:
            raise InputError(f"it must lie between 0 and 1; found {number(share):g}")


def _require_plain(fault: Fault, key: str) -> None:
    if fault.count > 1 or fault.replace or fault.dormant_law or fault.transient:
        what = "count, replacement" if key == "members" else "replacement"
        raise InputError(
            f"{key}: '{fault.name}' can have no {what} or dormant law, nor be transient"
        )


def _require_alike(members: Sequence[Fault], number: Evaluate) -> None:
    def traits(fault: Fault) -> dict[str, Any]:
        _require_plain(fault, "members")
        # Its shares are smaller, and so could each pass for a probability.
        _require_share(f"members: the probability of '{fault.name}'", fault.probability, number)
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
