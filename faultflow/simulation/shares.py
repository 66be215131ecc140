"""The simulator's own reading of diagnosed shares and common causes.

It follows docs/maintenance.md, and has no code in common with `Model.expanded`, which the exact
engines solve. So each checks the other.

Each share is a fault, which holds what it strikes through a dependency. The dormancy and the
restrictions of a diagnosed share are not written down here: `wiring.py` ties it to its fault.
"""

import math
from collections.abc import Sequence
from itertools import combinations
from typing import Any

from faultflow.metamodel import CommonCause, Dependency, Fault, Model
from faultflow.metamodel.contents import Contents

_DIAGNOSED = ".diagnosed"
"""Results name a diagnosed share as its fault or its group, with this ending."""


class Diagnosis(Dependency):
    """Makes a fault hold while its diagnosed share does, and says that the two age alike."""


def with_shares_as_faults(model: Model) -> Contents:
    """Return the parts of a model with a fault for each share, named as results name it."""
    if not model.has_shares or _is_left_open(model):
        return model.expanded
    reading = _Reading(model)
    for fault in model.faults:
        if fault.diagnosed is not None:
            reading.diagnose(fault, model.number(fault.diagnosed))
    for group in model.common_causes:
        reading.group(group, "", group.beta)
        if group.members[0] + _DIAGNOSED in reading.faults:
            beta = group.beta if group.beta_diagnosed is None else group.beta_diagnosed
            reading.group(group, _DIAGNOSED, beta)
    return reading.contents()


def _is_left_open(model: Model) -> bool:
    """True if the manual gives a share no one meaning, or if a class must be written out for it.

    The expansion then decides, or refuses.
    """
    faults = {fault.name: fault for fault in model.faults}
    members = [name for group in model.common_causes for name in group.members]
    diagnosed = [fault for fault in model.faults if fault.diagnosed is not None]
    shared = {*members, *(fault.name for fault in diagnosed)}

    def differ(group: CommonCause) -> bool:
        listed = [faults[name] for name in group.members]
        return len({(model.number(f.cost), model.number(f.restoration)) for f in listed}) > 1

    is_partly_written_out = any(name + _DIAGNOSED in faults for name in faults)
    are_groups_apart = len(set(members)) == len(members) and faults.keys() >= set(members)
    return (
        is_partly_written_out
        or not are_groups_apart
        or any(map(differ, model.common_causes))
        or any(outcome.fault in shared for outcome in model.outcomes)
        or not shared.isdisjoint(model.unquantified)
        or any(fault.count > 1 for fault in diagnosed)
        or any(0 < model.chance_of(fault) < 1 for fault in diagnosed)
    )


class _Reading:
    def __init__(self, model: Model) -> None:
        self._model = model
        self.faults = {fault.name: fault for fault in model.faults}
        self._dependencies: list[Dependency] = []
        self._struck: dict[str, set[str]] = {}
        """For each share, the faults of the written model that it makes hold."""

    def diagnose(self, fault: Fault, share: float) -> None:
        """Split a fault into the share that calls for its repair at once, and the rest."""
        name = fault.name + _DIAGNOSED
        # A tested fault without a repair law is repaired in no time.
        repair = fault.repair or ("instant" if fault.test else None)
        self.faults[fault.name] = self._part(fault, 1 - share)
        self.faults[name] = self._part(fault, share, name=name, test=(), repair=repair)
        self._dependencies.append(Diagnosis(name=name, trigger=name, dependents=[fault.name]))
        self._struck[name] = {fault.name}

    def group(self, group: CommonCause, ending: str, beta: float | str | None) -> None:
        """Add the common faults of a group's members, or with an `ending` those of their shares."""
        members = [self.faults[name + ending] for name in group.members]
        fractions = self._fractions(group, beta)
        own = fractions.pop(1)
        self.faults |= {member.name: self._part(member, own) for member in members}
        everyone = range(len(members))
        for places in (subset for size in fractions for subset in combinations(everyone, size)):
            sharing = [members[at] for at in places]
            numbers = ",".join(str(at + 1) for at in places)
            name = group.name + ending + ("" if sharing == members else f"({numbers})")
            tests = dict.fromkeys(test.changed(cost=0) for one in sharing for test in one.test)
            self.faults[name] = self._part(
                sharing[0],
                fractions[len(places)],
                name=name,
                component=group.component,
                test=tuple(tests),
                dormancy=1,
            )
            dependents = [group.members[at] for at in places]
            self._dependencies.append(Dependency(name=name, trigger=name, dependents=dependents))
            self._struck[name] = set(dependents)

    def _fractions(self, group: CommonCause, beta: float | str | None) -> dict[int, float]:
        """Return the share of a member's rate that strikes one given set of members, by its size.

        The equations are those of the beta-factor model, of the multiple Greek letters, and of the
        alpha factors without staggered tests.
        """
        number = self._model.number
        size = len(group.members)
        if beta is not None:
            return {1: 1 - number(beta), size: number(beta)}
        if group.mgl:
            letters = [1.0, *map(number, group.mgl), 0.0]
            by_size = [math.prod(letters[:k]) * (1 - letters[k]) for k in range(1, len(letters))]
        else:
            weights = [k * number(alpha) for k, alpha in enumerate(group.alpha, 1)]
            by_size = [weight / sum(weights) for weight in weights]
        return {k: share / math.comb(size - 1, k - 1) for k, share in enumerate(by_size, 1)}

    def _part(self, fault: Fault, share: float, **fields: Any) -> Fault:
        """Return a fault with a share of another's rate or probability, and other fields."""
        mean_life = self._model.law(fault.law or "").mean
        if mean_life and share:
            fields["law"] = f"exp({float(share / mean_life)!r})"
        else:
            fields["probability"] = f"{share!r} * ({fault.probability})" if share else 0
        return fault.changed(diagnosed=None, **fields)

    def contents(self) -> Contents:
        """Return the model with its shares in their crews, modes and inspections."""
        model = self._model

        def and_within(names: Sequence[str]) -> list[str]:
            return [*names, *(s for s, struck in self._struck.items() if struck <= set(names))]

        def and_touching(names: Sequence[str]) -> list[str]:
            return [*names, *(s for s, struck in self._struck.items() if struck & set(names))]

        def and_diagnosed(names: Sequence[str]) -> list[str]:
            shares = [name + _DIAGNOSED for name in names if name + _DIAGNOSED in self._struck]
            return list(dict.fromkeys([*names, *shares]))

        fields: dict[str, Any] = dict(model) | {
            "faults": tuple(self.faults.values()),
            "common_causes": (),
            "dependencies": (*model.dependencies, *self._dependencies),
            "modes": tuple(m.changed(faults=and_within(m.faults)) for m in model.modes),
            "inspections": tuple(
                i.changed(inputs=and_touching(i.inputs)) for i in model.inspections
            ),
            "repair_units": tuple(
                unit.changed(faults=and_diagnosed(unit.faults)) for unit in model.repair_units
            ),
        }
        return Contents.model_construct(**{name: fields[name] for name in Contents.model_fields})
