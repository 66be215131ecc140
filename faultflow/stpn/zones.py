"""Difference-bound zones. `zone[i][j]` is the largest value of x_i - x_j, in ticks; x_0 is 0.

Zones are kept closed, so that equal sets are equal tuples. Only volume matters: a flat zone counts
as empty.
"""

import math
from collections.abc import Iterator, Sequence

Zone = tuple[tuple[float, ...], ...]
Bound = tuple[int, int]
"""A variable, and a number of ticks to add to it."""

ORIGIN: Zone = ((0,),)


def restricted(zone: Zone | None, i: int, j: int, most: float) -> Zone | None:
    """Return the part where x_i - x_j <= most."""
    if zone is None or most >= zone[i][j]:
        return zone
    if most + zone[j][i] <= 0:
        return None
    from_j = zone[j]
    rows = list(zone)
    for at, row in enumerate(zone):
        via = row[i] + most
        if via < row[j]:
            rows[at] = tuple(
                [old if old <= via + rest else via + rest for old, rest in zip(row, from_j)]
            )
    return tuple(rows)


def extended(zone: Zone, anchor: int, low: float, high: float) -> Zone:
    """Return a new last variable, from `low` to `high` ticks after the anchor."""
    return (
        *((*row, row[anchor] - low) for row in zone),
        (*(high + bound for bound in zone[anchor]), 0),
    )


def selected(zone: Zone, variables: Sequence[int]) -> Zone:
    """Return the projection on some variables, in the order given."""
    return tuple([tuple([zone[i][j] for j in variables]) for i in variables])


def slabs(zone: Zone, k: int) -> Iterator[tuple[Zone, Bound, Bound | None]]:
    """Split the projection along x_k into zones in which x_k has one lower and one upper bound.

    The upper bound is None where there is none.
    """
    others = [j for j in range(len(zone)) if j != k]
    lowers = [(at, -int(zone[j][k])) for at, j in enumerate(others) if zone[j][k] < math.inf]
    uppers = [(at, int(zone[k][j])) for at, j in enumerate(others) if zone[k][j] < math.inf]
    shadow = selected(zone, others)
    # A bound that another one always passes needs no case, and restricts no other case.
    lowers = [(i, a) for i, a in lowers if all(i == j or shadow[i][j] > b - a for j, b in lowers)]
    uppers = [(i, a) for i, a in uppers if all(i == j or shadow[j][i] > a - b for j, b in uppers)]
    for lower in lowers:
        part = _where_extreme(shadow, lower, lowers, least=False)
        if part:
            for upper in uppers:
                if slab := _where_extreme(part, upper, uppers, least=True):
                    yield slab, lower, upper
        if part and not uppers:
            yield part, lower, None


def _where_extreme(
    zone: Zone | None, bound: Bound, rivals: list[Bound], least: bool
) -> Zone | None:
    """Return the part of a zone in which a bound is the least of its rivals, or the greatest."""
    for rival in rivals:
        (i, a), (j, b) = (bound, rival) if least else (rival, bound)
        zone = restricted(zone, i, j, b - a)
    return zone
