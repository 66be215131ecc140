"""Order statistics and mixtures of independent event times.

Only sums and products of non-negative terms occur.

The probability that j of n inputs are down follows by adding one input at a time, as for the
Poisson binomial distribution. Source: Barlow and Heidtmann (1984).
"""

import math
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from faultflow.numerics.curves.curve import Combined, Curve
from faultflow.numerics.curves.opaque import Fixed
from faultflow.support.arrays import Floats, log, log_sum, slices, sums_of_others

# A wider AND or OR becomes a tree of these, so that few inputs are in memory at once.
_FAN_IN = 64
_BATCH_VALUES = 4_000_000


def at_least(k: int, inputs: Sequence[Curve]) -> Curve:
    """Return the time by which k of the inputs have come."""
    if len(inputs) == 1:
        return inputs[0]
    if k not in (1, len(inputs)):
        return Voting(k, inputs)
    gate = First if k == 1 else Last
    while len(inputs) > _FAN_IN:
        inputs = [gate(inputs[group]) for group in slices(len(inputs), _FAN_IN)]
    return gate(inputs)


def mixture(
    choices: Sequence[tuple[float, Curve]], never: float = 0.0, label: Hashable = None
) -> Curve:
    """Return one of the curves by its probability, or with the probability `never` none."""
    if len(choices) == 1 and never == 0 and label is None:
        return choices[0][1]
    return Mixture(choices, never, label) if choices else Fixed(0.0, 1.0, label)


class _OrderStatistic(Combined):
    def __init__(self, k: int, inputs: Sequence[Curve]) -> None:
        self.k = k
        self.inputs = tuple(inputs)
        self.start = sorted(curve.start for curve in inputs)[k - 1]
        self.end = sorted(curve.end for curve in inputs)[k - 1]

    def comes_surely(self, inputs: list[bool]) -> bool:
        return sum(inputs) >= self.k

    def reach(self, inputs: list[float]) -> float:
        return sorted(inputs)[self.k - 1]


def _all_and_not_all(yes: Floats, no: Floats) -> tuple[Floats, Floats]:
    """log P(all yes), and log P(some no) as a sum over which input is the first no."""
    so_far = np.cumsum(yes, axis=0)
    first_no = no.copy()
    first_no[1:] += so_far[:-1]
    return so_far[-1], log_sum(first_no)


def _any_of_others(logs: Floats, log_complements: Floats) -> Floats:
    """Return for each input the probability that some other has come."""
    small = np.exp(logs)
    exact = np.where(small < 0.5, np.log1p(-np.minimum(small, 0.5)), log_complements)
    return -np.expm1(sums_of_others(exact))


class First(_OrderStatistic):
    """The earliest of its inputs: an OR."""

    def __init__(self, inputs: Sequence[Curve]) -> None:
        super().__init__(1, inputs)

    def log_values(self, inputs: Floats) -> Floats:
        return np.array(_all_and_not_all(inputs[:, 1], inputs[:, 0])[::-1])

    def slopes(self, inputs: Floats) -> Floats:
        return np.exp(sums_of_others(inputs[:, 1]))

    def floors(self, inputs: Floats) -> Floats:
        return _any_of_others(inputs[:, 0], inputs[:, 1])

    def log_cut_sum(self, inputs: Floats) -> Floats:
        return log_sum(inputs)

    def log_cut_slopes(self, inputs: Floats) -> Floats:
        return np.zeros_like(inputs)


class Last(_OrderStatistic):
    """The latest of its inputs: an AND."""

    def __init__(self, inputs: Sequence[Curve]) -> None:
        super().__init__(len(inputs), inputs)

    def log_values(self, inputs: Floats) -> Floats:
        return np.array(_all_and_not_all(inputs[:, 0], inputs[:, 1]))

    def slopes(self, inputs: Floats) -> Floats:
        return np.exp(sums_of_others(inputs[:, 0]))

    def floors(self, inputs: Floats) -> Floats:
        return np.zeros_like(inputs[:, 0])

    def log_cut_sum(self, inputs: Floats) -> Floats:
        return inputs.sum(axis=0)

    def log_cut_slopes(self, inputs: Floats) -> Floats:
        return sums_of_others(inputs)


class Voting(_OrderStatistic):
    """The k-th of its inputs.

    It counts how many have come, or how many have not if that takes fewer counters.
    """

    def log_values(self, inputs: Floats) -> Floats:
        yes, no, needed, flipped = self._oriented(np.exp(inputs))
        *_, counts = _counts(yes, no, needed)
        enough = counts[-1]
        too_few = counts[:-1].sum(axis=0)
        return log([too_few, enough] if flipped else [enough, too_few])

    def slopes(self, inputs: Floats) -> Floats:
        return self._over_others(inputs, pivotal=True)

    def floors(self, inputs: Floats) -> Floats:
        return self._over_others(inputs, pivotal=False)

    def log_cut_sum(self, inputs: Floats) -> Floats:
        *_, sums = _symmetric_sums(inputs, self.k)
        return sums[-1]

    def log_cut_slopes(self, inputs: Floats) -> Floats:
        slopes = np.empty_like(inputs)
        for times in self._batches(inputs.shape[-1], self.k):
            before = list(_symmetric_sums(inputs[:, times], self.k - 1))
            for index, after in zip(
                reversed(range(len(inputs))), _symmetric_sums(inputs[::-1, times], self.k - 1)
            ):
                slopes[index, times] = log_sum(before[index] + after[::-1])
        return slopes

    def _oriented(self, values: Floats) -> tuple[Floats, Floats, int, bool]:
        """Return the chances that each input counts and does not, and the count that decides.

        The last result says whether the inputs that have not come are the ones counted.
        """
        survivors = len(values) - self.k + 1
        if survivors < self.k:
            return values[:, 1], values[:, 0], survivors, True
        return values[:, 0], values[:, 1], self.k, False

    def _batches(self, times: int, counters: int) -> Iterator[slice]:
        return slices(times, _BATCH_VALUES // (len(self.inputs) * counters))

    def _over_others(self, inputs: Floats, pivotal: bool) -> Floats:
        """Return for each input the chance that k - 1 others have come (`pivotal`), or k or more."""
        yes, no, needed, flipped = self._oriented(np.exp(inputs))
        result = np.empty_like(yes)
        for times in self._batches(yes.shape[1], needed):
            before = list(_counts(yes[:, times], no[:, times], needed))
            for index, after in zip(
                reversed(range(len(yes))), _counts(yes[::-1, times], no[::-1, times], needed)
            ):
                if pivotal:
                    partners = after[:needed][::-1]
                elif flipped:
                    partners = np.cumsum(after[: needed - 1], axis=0)[::-1]
                else:
                    partners = np.cumsum(after[::-1], axis=0)
                result[index, times] = (before[index][: len(partners)] * partners).sum(axis=0)
        return result


def _counts(yes: Floats, no: Floats, most: int) -> Iterator[Floats]:
    """Yield the distribution of the number of yeses among the first 0, 1, ... inputs.

    Its last row is for `most` or more.
    """
    counts = np.zeros((most + 1, yes.shape[1]))
    counts[0] = 1
    yield counts
    for p, q in zip(yes, no):
        previous = counts
        counts = counts * q
        counts[-1] = previous[-1]
        counts[1:] += previous[:-1] * p
        yield counts


def _symmetric_sums(logs: Floats, degree: int) -> Iterator[Floats]:
    """Yield the log elementary symmetric polynomials of the first 0, 1, ... inputs."""
    sums = np.full((degree + 1, logs.shape[1]), -np.inf)
    sums[0] = 0
    yield sums
    for value in logs:
        sums = np.vstack([sums[:1], np.logaddexp(sums[1:], sums[:-1] + value)])
        yield sums


class Mixture(Combined):
    """One of its inputs, chosen by their weights, or with the probability `never` none."""

    def __init__(
        self, choices: Sequence[tuple[float, Curve]], never: float, label: Hashable
    ) -> None:
        self.inputs = tuple(curve for _, curve in choices)
        self.label = label
        self._log_weights = log([weight for weight, _ in choices])[:, None]
        self._log_never = float(log(never))
        self.start = min(curve.start for curve in self.inputs)
        self.end = math.inf if never else max(curve.end for curve in self.inputs)

    def comes_surely(self, inputs: list[bool]) -> bool:
        return self._log_never == -math.inf and all(inputs)

    def reach(self, inputs: list[float]) -> float:
        return max(inputs)

    def log_values(self, inputs: Floats) -> Floats:
        weighted = inputs + self._log_weights[:, None]
        values = weighted[0] if len(weighted) == 1 else log_sum(weighted)
        values[1] = np.logaddexp(values[1], self._log_never)
        return values

    def slopes(self, inputs: Floats) -> Floats:
        return np.exp(self.log_cut_slopes(inputs[:, 0]))

    def floors(self, inputs: Floats) -> Floats:
        return sums_of_others(np.exp(inputs[:, 0] + self._log_weights))

    def log_cut_sum(self, inputs: Floats) -> Floats:
        return log_sum(inputs + self._log_weights)

    def log_cut_slopes(self, inputs: Floats) -> Floats:
        return np.broadcast_to(self._log_weights, inputs.shape)


class WithVariants(Mixture):
    """A curve that equals its first input.

    The others only travel with it, each with a slope of 1, so that the pass for importance takes
    them to the top.
    """

    def __init__(self, curve: Curve, variants: Sequence[Curve], label: Hashable) -> None:
        super().__init__([(1.0, part) for part in (curve, *variants)], 0.0, label)

    def log_values(self, inputs: Floats) -> Floats:
        return inputs[0]

    def floors(self, inputs: Floats) -> Floats:
        return np.zeros_like(inputs[:, 0])

    def log_cut_sum(self, inputs: Floats) -> Floats:
        return inputs[0]
