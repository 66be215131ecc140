"""Common-cause groups: each member becomes an OR of independent faults, one for each subset that
holds it.
"""

from collections.abc import Callable

from faultflow.errors import suggestion
from faultflow.importers.markup import Tag
from faultflow.metamodel.sharing import shares_by_size

_MODELS = ("beta-factor", "mgl", "alpha-factor", "phi-factor")


def shares(
    group: Tag, size: int, text: Callable[[Tag], str], number: Callable[[str], float]
) -> dict[int, str]:
    """By the size of a subset: its share of a member's total probability, as an expression."""
    model = group.get("model").lower()
    if model not in _MODELS:
        raise group.error(f"unknown model '{group.get('model')}'{suggestion(model, _MODELS)}")
    lowest = {"beta-factor": size, "mgl": 2}.get(model, 1)
    factors = dict[int, str]()
    level = lowest - 1
    for factor in (
        *group.named("factor"),
        *(inner for listed in group.named("factors") for inner in listed.children),
    ):
        level = factor.integer("level", str(level + 1))
        if (
            factor.name != "factor"
            or len(factor.children) != 1
            or level in factors
            or not lowest <= level <= size
        ):
            raise factor.error(f"expected one expression for each level from {lowest} to {size}")
        factors[level] = text(factor.children[0])
        if not 0 <= number(factors[level]) <= 1:
            raise factor.error("a factor must lie between 0 and 1")
    if not factors or len(factors) != max(factors) - lowest + 1:
        raise group.error(f"it needs a factor for each level from {lowest} on, without a gap")
    if model != "phi-factor":
        return shares_by_size(model.removesuffix("-factor"), size, factors)
    if abs(sum(map(number, factors.values())) - 1) > 1e-4:
        raise group.error("the factors of a phi-factor group must add up to 1")
    return factors
