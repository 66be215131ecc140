"""Importance sampling: choose a way to meet the top's necessary condition, and force its variables
to run out.

A run's weight is the probability of its draws, times the chance of inferring the choices from the
run, over the chance of having made both. So the estimate is unbiased for any preferences, with
shared events too. Among the parts that a run meets, a choice is inferred by how much it raises the
chance of such a run, which keeps weights small.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from faultflow.simulation.draws import Draws, Variable
from faultflow.simulation.necessity import Need
from faultflow.support.arrays import Bools, Floats, Ints

_EVEN_SHARE = 0.1

Choices = dict[int, tuple[Ints, Ints]]
"""For each need with a choice: the runs that made it, and the parts that they chose, in order."""


@dataclass(frozen=True)
class Forcing:
    needs: list[Need]
    deadlines: dict[Hashable, float]
    chances: list[Floats]
    """For each need, roughly how likely each of its parts is to be met."""
    preferences: list[Floats]
    """For each need, how likely each of its parts is to be chosen."""
    rough_probability: float
    extra: float = 0.0
    """The least chance for any other variable to run out, since the necessary condition may be far
    from enough.
    """

    @classmethod
    def of(
        cls,
        needs: list[Need],
        variables: Mapping[Hashable, Variable],
        deadlines: dict[Hashable, float],
    ) -> "Forcing":
        rough: dict[Need, float] = {}
        chances = []
        for need in needs:
            chances.append(np.array([rough[part] for part in need.parts]))
            if need.key is not None:
                rough[need] = variables[need.key].probability * float(
                    variables[need.key].law.cdf(deadlines[need.key])
                )
                continue
            counts = np.append(1.0, np.zeros(need.k))
            for chance in chances[-1]:
                counts = np.append(counts[:-1] * (1 - chance), counts[-1]) + np.append(
                    0, counts[:-1] * chance
                )
            rough[need] = min(counts[-1], 1.0)
        return cls(
            needs,
            deadlines,
            chances,
            [_blended(parts, parts > 0) for parts in chances],
            rough[needs[-1]],
        )

    def adapted(self, gains: list[Floats]) -> "Forcing":
        """Prefer the parts that have carried the weight of the failures so far."""
        blend = [
            (old + 2 * _blended(gain, old > 0)) / 3 if gain.any() else old
            for old, gain in zip(self.preferences, gains)
        ]
        return replace(self, preferences=blend)

    def sample(
        self, variables: Mapping[Hashable, Variable], generator: np.random.Generator, count: int
    ) -> tuple[Draws, Floats, Choices]:
        wanted, choices = self._chosen(generator, count)
        draws = {}
        weights = np.ones(count)
        for key, variable in variables.items():
            draws[key] = variable.sample(generator, count)
            deadline = self.deadlines[key]
            in_time = float(variable.law.cdf(deadline))
            is_forced = wanted.get(key, np.zeros(count, bool))
            natural = variable.probability * in_time
            if 0 < natural < self.extra:
                is_added = generator.random(count) < (self.extra - natural) / (1 - natural)
                ratio = np.where(
                    is_added | (draws[key] <= deadline),
                    natural / self.extra,
                    (1 - natural) / (1 - self.extra),
                )
                weights *= np.where(is_forced, natural, ratio)
                is_forced = is_forced | is_added
            else:
                weights[is_forced] *= natural
            shares = in_time * (1 - generator.random(np.count_nonzero(is_forced)))
            draws[key][is_forced] = np.minimum(variable.law.quantile(shares), deadline)
        return draws, weights * self._inference_ratio(draws, choices, count), choices

    def _chosen(
        self, generator: np.random.Generator, count: int
    ) -> tuple[dict[Hashable, Bools], Choices]:
        wanted = {need: np.zeros(count, bool) for need in self.needs}
        choices = Choices()
        wanted[self.needs[-1]][:] = True
        for at, need in reversed(list(enumerate(self.needs))):
            runs = np.flatnonzero(wanted[need])
            if need.k < len(need.parts) and runs.size:
                with np.errstate(divide="ignore"):
                    race = (
                        generator.standard_exponential((len(need.parts), runs.size))
                        / self.preferences[at][:, None]
                    )
                choices[at] = (
                    runs,
                    race.argmin(axis=0)[None]
                    if need.k == 1
                    else np.argsort(race, axis=0)[: need.k],
                )
            for position, part in enumerate(need.parts):
                wanted[part][
                    runs[(choices[at][1] == position).any(axis=0)] if at in choices else runs
                ] = True
        return {need.key: runs for need, runs in wanted.items() if need.key is not None}, choices

    def _inference_ratio(self, draws: Draws, choices: Choices, count: int) -> Floats:
        met = dict[Need, Bools]()
        ratio = np.ones(count)
        for at, need in enumerate(self.needs):
            parts = np.array([met[part] for part in need.parts], bool).reshape(-1, count)
            met[need] = (
                parts.sum(axis=0) >= need.k
                if need.key is None
                else draws[need.key] <= self.deadlines[need.key]
            )
            if at not in choices:
                continue
            runs, chosen = choices[at]
            preferred = self.preferences[at][:, None]
            forward = np.repeat(preferred, runs.size, axis=1)
            columns = np.arange(runs.size)
            backward = preferred / np.maximum(self.chances[at], 1e-280)[:, None] * parts[:, runs]
            for picks in chosen:
                ratio[runs] *= (
                    backward[picks, columns]
                    / backward.sum(axis=0)
                    * forward.sum(axis=0)
                    / forward[picks, columns]
                )
                forward[picks, columns] = backward[picks, columns] = 0
        return ratio


def _blended(sizes: Floats, possible: Floats) -> Floats:
    if not sizes.any():
        return np.zeros(sizes.size)
    return (1 - _EVEN_SHARE) * sizes / sizes.sum() + _EVEN_SHARE * possible / possible.sum()
