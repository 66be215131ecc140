"""Check importance measures by their definitions, solving changed models by a second method."""

from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from itertools import islice

import numpy as np

from faultflow.analysis.cut_sets import cut_sets
from faultflow.logic.building import member_names
from faultflow.metamodel import Model
from faultflow.planning.answering import second_opinion
from faultflow.planning.contract import Module, Request
from faultflow.results.verification import Comparison, Range, Verification
from faultflow.support.arrays import Floats

_OWNERS_CHECKED = 4
_MOST_CUT_SETS = 64
_CERTAIN = {
    "law": "dirac(0)",
    "probability": 1,
    "restoration": 0,
    "transient": False,
    "repair": None,
    "dormant_law": None,
    "phase_map": (),
    "test": (),
    "replace": (),
    "threshold": None,
}
"""The fields of a fault that holds from the start and for good."""


class _NoSecondMethod(Exception):
    pass


def checked_by_definition(
    module: Module,
    request: Request,
    used: set[str],
    owners: Mapping[str, list[str]],
    measures: Mapping[str, Mapping[str, Floats]],
    occurred: Mapping[str, Floats],
    errors: tuple[float, float],
) -> Verification:
    """`owners` gives the members of each, the leading one first.

    `errors` are the relative and the absolute one.
    """
    model = module.model
    solver = _Definitions(module, request, used)
    fault_of = {member: fault for fault in model.faults for member in member_names(fault)}
    # One member of a class cannot be changed alone.
    whole = (
        (owner, {fault_of[member].name for member in members})
        for owner, members in owners.items()
        if members
        and {name for member in members for name in member_names(fault_of[member])} == set(members)
    )
    comparisons = []
    try:
        with np.errstate(all="ignore"):
            for owner, faults in islice(whole, _OWNERS_CHECKED):
                for measure, defined in solver.definitions(faults, measures, occurred.get(owner)):
                    value = measures[measure][owner]
                    divisor = 1 if measure == "birnbaum" else solver.top.upper
                    slack = np.nan_to_num(errors[0] * np.abs(value) + errors[1] / divisor, posinf=0)
                    comparisons.append(
                        Comparison(f"{measure} of '{owner}'", Range.around(value, slack), defined)
                    )
    except _NoSecondMethod:
        return Verification.impossible("no independent method takes this model")
    if not comparisons:
        return Verification.impossible(
            "these measures cannot be checked here; ask for birnbaum too"
        )
    first = next(iter(measures))
    leading = [one.what for one in comparisons if one.what.startswith(f"{first} of ")][:1]
    return Verification.of("+".join(sorted(solver.engines)), comparisons, leading)


def _over(one: Range, other: Range) -> Range:
    """Return the range of a quotient of values that are not negative."""
    return Range(one.lower / other.upper, one.upper / other.lower)


class _Definitions:
    """The measures as a second method gives them, from models with some faults changed."""

    def __init__(self, module: Module, request: Request, used: set[str]) -> None:
        self._model = module.model
        self._name = module.name
        self._request = request
        self._used = used
        self._size = 1 if request.is_long_run else request.times.size
        self.engines: set[str] = set()

    @cached_property
    def top(self) -> Range:
        return self._solved(self._model)

    def definitions(
        self, faults: set[str], measures: Collection[str], occurred: Floats | None
    ) -> Iterator[tuple[str, Range]]:
        one = Range.around(np.ones(self._size), 0)
        if "fussell-vesely" in measures and self._cut_terms:
            inside, outside = (self._cut_sum(faults, holds) for holds in (True, False))
            yield (
                "fussell-vesely",
                Range(*(1 / (1 + ratio) for ratio in _over(outside, inside)[::-1])),
            )
        if set(measures) <= {"fussell-vesely"}:
            return
        certain = self._changed(faults, _CERTAIN)
        absent = self._changed(faults, {"probability": 0})
        remaining = _over(absent, self.top)
        defined = {
            "birnbaum": certain.minus(absent),
            "criticality": one.minus(remaining),
            "raw": _over(certain, self.top),
            "rrw": _over(self.top, absent),
        }
        if occurred is not None:
            defined["diagnostic"] = one.minus(Range(*((1 - occurred) * end for end in remaining)))
        yield from ((measure, values) for measure, values in defined.items() if measure in measures)

    @cached_property
    def _cut_terms(self) -> dict[frozenset[str], Range]:
        """The unreliability when only the faults of one cut set arise, for each.

        Empty if there are too many.
        """
        found = cut_sets(self._model, failure=self._name, limit=_MOST_CUT_SETS)
        names = {fault.name for fault in self._model.faults}
        cuts = [frozenset(cut) for cut in found]
        is_negated = Module.of(self._model, self._name).timeless is not None
        if found.count > _MOST_CUT_SETS or is_negated or not all(cut <= names for cut in cuts):
            return {}
        return {cut: self._changed(names - cut, {"probability": 0}) for cut in cuts}

    def _cut_sum(self, faults: set[str], holds: bool) -> Range:
        terms = [term for cut, term in self._cut_terms.items() if bool(cut & faults) == holds]
        nothing = np.zeros(self._size)
        return Range(
            sum((term.lower for term in terms), nothing),
            sum((term.upper for term in terms), nothing),
        )

    def _changed(self, faults: set[str], fields: Mapping[str, object]) -> Range:
        model = self._model
        if fields is _CERTAIN:
            # A fault that holds for good is in no crew's care and under no inspection.
            crews = (
                unit.changed(faults=[n for n in unit.faults if n not in faults])
                for unit in model.repair_units
            )
            watches = (
                i.changed(inputs=[n for n in i.inputs if n not in faults])
                for i in model.inspections
            )
            model = model.changed(
                faults=[f.changed(threshold=None) if f.name in faults else f for f in model.faults],
                outcomes=[
                    o.changed(repair=None) if o.fault in faults else o for o in model.outcomes
                ],
                repair_units=[unit for unit in crews if unit.faults],
                inspections=[inspection for inspection in watches if inspection.inputs],
            )
        return self._solved(
            model.with_parts(*(model.events[name].changed(**fields) for name in faults))
        )

    def _solved(self, model: Model) -> Range:
        request = self._request
        opinion = second_opinion(model, self._name, request.question, request.options, self._used)
        if opinion is None:
            raise _NoSecondMethod
        self.engines |= opinion.engines
        return Range(np.maximum(opinion.range.lower, 0), opinion.range.upper)
