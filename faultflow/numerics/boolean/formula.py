"""Boolean formulas as numbered gates over numbered variables."""

from dataclasses import dataclass
from typing import NamedTuple


class Gate(NamedTuple):
    """One operation of a formula. An `atleast` is true when `k` of its inputs are."""

    kind: str
    """atleast, not or xor. As the top, `list` asks for each of its inputs."""
    inputs: tuple[int, ...]
    k: int = 1


@dataclass(frozen=True)
class Formula:
    """Gate i has the number `variables + i`, and comes after its inputs.

    The last gate is the top.
    """

    variables: int
    gates: list[Gate]

    @property
    def top(self) -> int:
        return self.variables + len(self.gates) - 1

    @property
    def is_monotone(self) -> bool:
        return all(gate.kind == "atleast" for gate in self.gates)

    def inputs(self, number: int) -> tuple[int, ...]:
        return self.gates[number - self.variables].inputs if number >= self.variables else ()
