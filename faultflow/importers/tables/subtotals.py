"""The rows of a parts list that sum up others, and so are no parts themselves."""

import math
from bisect import bisect_left
from collections.abc import Container, Iterator
from itertools import accumulate

from faultflow.errors import InputError, quoted, warn
from faultflow.importers.tables import remarks
from faultflow.importers.tables.model_columns import LIVES
from faultflow.importers.tables.model_rows import Item

_AS_ROUNDED = 0.005
"""A sum that is written out may be rounded by this share."""
_ASSEMBLY_ROUNDING = 2e-4
"""That for an assembly is tighter, as a row may equal some run of others by chance."""


def without_totals(items: list[Item], inputs: Container[str]) -> Iterator[Item]:
    """Yield the items that are no sums. `inputs` are the names that gates use, which are none."""
    if not inputs and (names := _possible_assemblies(items)):
        warn(f"these rows count as parts, but equal the sum of those beneath them: {quoted(names)}")
    whole, since_total, block = _Sums(), _Sums(), _Sums()
    for item, following in zip(items, [*items[1:], None]):
        if item.is_gate or item.name in inputs:
            yield item
            continue
        weight, count = _rate_and_count(item)
        is_sum = any(sums.equal(weight) for sums in (whole, since_total, block))
        may_be_total = remarks.may_be_total(item.name)
        has_life = not item.cells.keys().isdisjoint(LIVES)
        if (
            item.is_summed
            or remarks.is_total(item.name)
            or (is_sum and (may_be_total or not item.name))
            or (may_be_total and not has_life)
        ):
            label = f"the row '{item.name}'" if item.name else f"row {item.where}"
            warn(f"{label} is taken as a sum of the others, and left out")
            since_total, block = _Sums(), _Sums()
            continue
        ends_a_block = following is None or following.starts_a_block
        if not inputs and (may_be_total or (is_sum and ends_a_block and block.size > 1)):
            warn(f"the row '{item.name}' counts as a part; if it is a sum, name it 'Total'")
        if item.starts_a_block:
            block = _Sums()
        for sums in (whole, since_total, block):
            sums.add(weight, count)
        yield item


def _possible_assemblies(items: list[Item]) -> list[str]:
    """Return the rows whose rate is that of the next few together, as an assembly's is."""
    figures = [_rate_and_count(item) for item in items]
    so_far = [0.0, *accumulate(weight * count for weight, count in figures)]
    found = []
    for at, (weight, _) in enumerate(figures):
        end = bisect_left(so_far, so_far[at + 1] + weight * (1 - _ASSEMBLY_ROUNDING), at + 1)
        has_parts = at + 3 <= end < len(so_far)
        if has_parts and math.isclose(
            so_far[end] - so_far[at + 1], weight, rel_tol=_ASSEMBLY_ROUNDING
        ):
            found.append(items[at].name)
    return [name for name in found if not remarks.is_total(name)]


class _Sums:
    """The rates or probabilities of some rows, added up with and without their quantities."""

    def __init__(self) -> None:
        self.size = 0
        self._each_once = 0.0
        self._by_quantity = 0.0

    def add(self, weight: float, count: float) -> None:
        self.size += 1
        self._each_once += weight
        self._by_quantity += weight * count

    def equal(self, weight: float) -> bool:
        sums = (self._each_once, self._by_quantity)
        return weight > 0 and any(math.isclose(weight, s, rel_tol=_AS_ROUNDED) for s in sums)


def _rate_and_count(item: Item) -> tuple[float, float]:
    """Return the rate or probability of a row, which is 0 if it has none, and its quantity."""
    values = {}
    for role in item.cells.keys() & {"rate", "mtbf", "probability", "count"}:
        try:
            value, unit = item.quantity(role)
        except InputError:
            continue  # It is reported when the row is read as a fault.
        values[role] = value * (unit.size if unit else 1)
    from_mtbf = 1 / values["mtbf"] if values.get("mtbf") else 0
    return values.get("rate") or from_mtbf or values.get("probability", 0), values.get("count", 1)
