"""The formalism: regions of steps, where a step may itself hold parallel regions."""

import math
from collections.abc import Mapping, Sequence
from typing import Final, Literal

from faultflow.distributions import Law, parse_law
from faultflow.errors import InputError, located, suggestion
from faultflow.numerics.curves import Curve, LawCurve

FINAL: Final = "(final)"
"""The location that ends a region."""
FIRST: Final = "first"
LAST: Final = "last"

Successors = str | Mapping[str, float] | None


class Step:
    """An activity in a region. `then` is the next location, or several with their probabilities.

    By default it is the next step of the region, or the final location after the last step.
    """

    def __init__(self, name: str, then: Successors) -> None:
        self.name = name
        self.then = {then: 1.0} if isinstance(then, str) else then and dict(then)
        if self.then is not None:
            chances = self.then.values()
            if not all(p >= 0 for p in chances) or not math.isclose(sum(chances), 1, abs_tol=1e-9):
                raise InputError(
                    f"step '{name}': the probabilities of its successors must add up to 1"
                )


class SimpleStep(Step):
    """Lasts for a time drawn anew at each visit."""

    def __init__(self, name: str, duration: str | Law | Curve, then: Successors = None) -> None:
        super().__init__(name, then)
        if isinstance(duration, str):
            with located(f"step '{name}'"):
                duration = parse_law(duration)
        self.duration = LawCurve(duration) if isinstance(duration, Law) else duration


class CompositeStep(Step):
    """Runs its regions in parallel, from their start at each visit.

    It ends with the FIRST of its ending regions, with the LAST, or when a given number of them have
    ended. Never-ending regions run alongside and do not count.
    """

    def __init__(
        self,
        name: str,
        regions: Sequence["Region"],
        ends: Literal["first", "last"] | int,
        then: Successors = None,
    ) -> None:
        super().__init__(name, then)
        self.regions = tuple(regions)
        self.ending = tuple(region for region in regions if region.ending)
        if not self.ending:
            raise InputError(f"step '{name}': a composite step needs a region that ends")
        last = len(self.ending) if ends == LAST else ends
        needed = 1 if ends == FIRST else last
        if not isinstance(needed, int) or not 1 <= needed <= len(self.ending):
            raise InputError(
                f"step '{name}': it must end with FIRST, LAST or 1 to {len(self.ending)} regions"
            )
        self.needed = needed


class Region:
    """A semi-Markov process that starts in its first step, or as `initial` says.

    Cycles are allowed.
    """

    def __init__(
        self, steps: Sequence[Step], *, initial: Successors = None, ending: bool = True
    ) -> None:
        self.steps = {step.name: step for step in steps}
        if not steps or len(self.steps) != len(steps) or FINAL in self.steps:
            raise InputError("a region needs at least one step, and its steps need different names")
        self.ending = ending
        self.initial = Step("(initial)", initial).then or {steps[0].name: 1.0}
        following = [*(step.name for step in steps[1:]), FINAL]
        self.successors = {
            step.name: step.then or {default: 1.0} for step, default in zip(steps, following)
        }
        for name, targets in [("(initial)", self.initial), *self.successors.items()]:
            for target in targets:
                if target == FINAL and not ending:
                    raise InputError(
                        f"step '{name}' leads to the final location, "
                        "which a never-ending region lacks"
                    )
                if target != FINAL and target not in self.steps:
                    raise InputError(
                        f"step '{name}': no step '{target}' in its "
                        f"region{suggestion(target, self.steps)}"
                    )
