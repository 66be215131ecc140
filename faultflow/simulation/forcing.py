"""Importance sampling: choose a way to meet the top's necessary condition, and force its variables
to run out.

A run's weight is the probability of its draws, times the chance of inferring the choices from the
run, over the chance of having made both. So the estimate is unbiased for any preferences, with
shared events too. Among the parts that a run meets, a choice is inferred by how much it raises the
chance of such a run, which keeps weights small.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from faultflow.simulation.draws import Draws, Variable
from faultflow.simulation.necessity import Need
from faultflow.support.arrays import Bools, Floats, Ints

_EVEN_SHARE = 0.1
"""This share of the choices is spread evenly, so that no way to fail is starved."""
_LEAST_CHANCE = 1e-280
"""A chance is raised to this before it divides, so that the quotient stays finite."""


class Choice(NamedTuple):
    """How the runs that wanted a need chose among its parts."""

    runs: Ints
    parts: Ints
    """A row for the first part that each run chose, one for the second, and so on."""


Choices = dict[int, Choice]
"""By the place of each need that has a choice."""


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
            if need.key is None:
                rough[need] = _chance_of_at_least(need.k, chances[-1])
            else:
                law, probability = variables[need.key]
                rough[need] = probability * float(law.cdf(deadlines[need.key]))
        preferences = [_blended(parts, parts > 0) for parts in chances]
        return cls(needs, deadlines, chances, preferences, rough[needs[-1]])

    def gains(self, choices: Choices, weights: Floats) -> list[Floats]:
        """Return for each need the sum of the weights of the runs that chose each of its parts."""
        gains = [np.zeros(len(need.parts)) for need in self.needs]
        for at, (runs, parts) in choices.items():
            repeated = np.tile(weights[runs], len(parts))
            gains[at][:] = np.bincount(parts.ravel(), repeated, gains[at].size)
        return gains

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
        """Return the draws of so many runs, their weights, and the choices that were made."""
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
        """Choose from the top down. Return the runs in which each variable is forced, and how."""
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
                order = race.argmin(axis=0)[None] if need.k == 1 else np.argsort(race, axis=0)
                choices[at] = Choice(runs, order[: need.k])
            for position, part in enumerate(need.parts):
                chose_it = (
                    (choices[at].parts == position).any(axis=0) if at in choices else slice(None)
                )
                wanted[part][runs[chose_it]] = True
        return {need.key: runs for need, runs in wanted.items() if need.key is not None}, choices

    def _inference_ratio(self, draws: Draws, choices: Choices, count: int) -> Floats:
        """Return the chance of inferring a run's choices from its draws, over that of the choices."""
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
            backward = (
                preferred / np.maximum(self.chances[at], _LEAST_CHANCE)[:, None] * parts[:, runs]
            )
            for picks in chosen:
                ratio[runs] *= (
                    backward[picks, columns]
                    / backward.sum(axis=0)
                    * forward.sum(axis=0)
                    / forward[picks, columns]
                )
                forward[picks, columns] = backward[picks, columns] = 0
        return ratio


def _chance_of_at_least(k: int, chances: Floats) -> float:
    """Return the probability that at least k of some independent things happen."""
    by_count = np.append(1.0, np.zeros(k))  # The last entry stands for k or more.
    for chance in chances:
        staying = np.append(by_count[:-1] * (1 - chance), by_count[-1])
        by_count = staying + np.append(0, by_count[:-1] * chance)
    return min(by_count[-1], 1.0)


def _blended(sizes: Floats, possible: Bools) -> Floats:
    """Return preferences in proportion to the sizes, with a little for all that is possible."""
    if not sizes.any():
        return np.zeros(sizes.size)
    return (1 - _EVEN_SHARE) * sizes / sizes.sum() + _EVEN_SHARE * possible / possible.sum()
