"""Importance sampling: choose one way to meet the top's necessary condition, and force its variables to run out in time.

The weight of a run is the probability of the forced variables, over the chance that the choices would have been made
among the parts that the run meets. So the estimate is unbiased for any preferences, with shared events too.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from faultflow.arrays import Floats, Ints
from faultflow.simulation.draws import Draws, Variable
from faultflow.simulation.necessity import Need

_EVEN_SHARE = 0.1


@dataclass(frozen=True)
class Forcing:
    needs: list[Need]
    deadlines: dict[Hashable, float]
    preferences: list[Floats]
    """For each need, how likely each of its parts is to be chosen."""
    rough_probability: float

    @classmethod
    def of(cls, needs: list[Need], variables: Mapping[Hashable, Variable], deadlines: dict[Hashable, float]) -> "Forcing":
        chances: dict[Need, float] = {}
        preferences = []
        for need in needs:
            parts = np.array([chances[part] for part in need.parts])
            if need.key is not None:
                chances[need] = variables[need.key].probability * float(variables[need.key].law.cdf(deadlines[need.key]))
            else:
                counts = np.eye(need.k + 1)[0]
                for chance in parts:
                    counts = np.append(counts[:-1] * (1 - chance), counts[-1]) + np.append(0, counts[:-1] * chance)
                chances[need] = min(counts[-1], 1.0)
            preferences.append(_blended(parts, parts > 0))
        return cls(needs, deadlines, preferences, chances[needs[-1]])

    def adapted(self, gains: list[Floats]) -> "Forcing":
        """Prefer the parts that have carried the weight of the failures so far."""
        blend = [(old + 2 * _blended(gain, old > 0)) / 3 if gain.any() else old for old, gain in zip(self.preferences, gains)]
        return replace(self, preferences=blend)

    def sample(
        self, variables: Mapping[Hashable, Variable], generator: np.random.Generator, count: int
    ) -> tuple[Draws, Floats, dict[int, tuple[Ints, Ints]]]:
        """The draws, the weights, and for each need with a choice the runs that made it and what they chose."""
        draws, weights = {key: variable.sample(generator, count) for key, variable in variables.items()}, np.ones(count)
        wanted, choices = {need: np.zeros(count, bool) for need in self.needs}, {}
        wanted[self.needs[-1]][:] = True
        for at, need in reversed(list(enumerate(self.needs))):
            runs = np.flatnonzero(wanted[need])
            if need.key is not None and runs.size:
                (law, probability), deadline = variables[need.key], self.deadlines[need.key]
                in_time = float(law.cdf(deadline))
                draws[need.key][runs] = np.minimum(law.quantile(in_time * (1 - generator.random(runs.size))), deadline)
                weights[runs] *= probability * in_time
            elif need.k == len(need.parts):
                for part in need.parts:
                    wanted[part][runs] = True
            elif runs.size:
                with np.errstate(divide="ignore"):
                    race = generator.standard_exponential((len(need.parts), runs.size)) / self.preferences[at][:, None]
                choices[at] = runs, race.argmin(axis=0)[None] if need.k == 1 else np.argsort(race, axis=0)[: need.k]
                for position, part in enumerate(need.parts):
                    wanted[part][runs[(choices[at][1] == position).any(axis=0)]] = True
        met: dict[Need, Ints] = {}
        for at, need in enumerate(self.needs):
            parts = np.array([met[part] for part in need.parts]).reshape(-1, count)
            met[need] = parts.sum(axis=0) >= need.k if need.key is None else draws[need.key] <= self.deadlines[need.key]
            if at in choices:
                runs, chosen = choices[at]
                left = np.repeat(self.preferences[at][:, None], runs.size, axis=1)
                for picks in chosen:
                    weights[runs] *= left.sum(axis=0) / (left * parts[:, runs]).sum(axis=0)
                    left[picks, np.arange(runs.size)] = 0
        return draws, weights, choices


def _blended(sizes: Floats, possible: Floats) -> Floats:
    if not sizes.any():
        return np.zeros(sizes.size)
    return (1 - _EVEN_SHARE) * sizes / sizes.sum() + _EVEN_SHARE * possible / possible.sum()
