"""What the net formats share that list their arcs apart from their transitions."""

from collections import Counter
from dataclasses import dataclass, field, replace

from faultflow import limits
from faultflow.errors import InputError
from faultflow.expressions import written_name
from faultflow.stpn.net import Transition


@dataclass
class Arcs:
    """Those of one transition, each with its multiplicity."""

    inputs: Counter[str] = field(default_factory=Counter)
    outputs: Counter[str] = field(default_factory=Counter)
    inhibitors: Counter[str] = field(default_factory=Counter)

    def add(self, side: str, place: str, multiplicity: float) -> None:
        if multiplicity < 1 or not multiplicity.is_integer():
            raise InputError(f"the multiplicity is a whole number from 1; found {multiplicity:g}")
        limits.require(multiplicity, limits.NET_TOKEN_GROWTH, "tokens on one arc")
        arcs = {"inputs": self.inputs, "outputs": self.outputs, "inhibitors": self.inhibitors}[side]
        if place in arcs:
            raise InputError(f"the arc of the place '{place}' is listed twice")
        arcs[place] = int(multiplicity)

    def joined_to(self, transition: Transition, capacities: dict[str, int]) -> Transition:
        """Capacities, and inhibitors of several tokens, become part of the guard."""
        conditions = [f"{written_name(p)}<{n}" for p, n in self.inhibitors.items() if n > 1]
        for place, gain in (self.outputs - self.inputs).items():
            if place in capacities:
                conditions.append(f"{written_name(place)}+{gain}<={capacities[place]}")
        if transition.guard.strip():
            conditions.append(f"({transition.guard})" if conditions else transition.guard)
        return replace(
            transition,
            inputs=list(self.inputs.elements()),
            outputs=list(self.outputs.elements()),
            inhibitors=[place for place, tokens in self.inhibitors.items() if tokens == 1],
            guard=" && ".join(conditions),
        )
