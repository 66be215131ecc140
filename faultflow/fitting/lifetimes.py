"""Maximum likelihood for standard laws, with censored data.

The confidence interval of a parameter holds the values at which the likelihood, at its best over
the other parameter, is within half the chi-squared quantile of its peak. That holds up better with
few failures than a normal approximation does.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from faultflow.distributions import Erlang, Exponential, Gamma, Law, LogNormal, Weibull, parse_law
from faultflow.errors import InputError, LimitError, one_of
from faultflow.fitting.result import Fit
from faultflow.fitting.sample import Sample
from faultflow.support.arrays import Floats

FAMILIES = ("exp", "erlang", "weibull", "lognormal", "gamma")
_IMPOSSIBLE = 1e300
_WIDEST_SEARCH = 40.0
"""How far the end of an interval is looked for, in the logarithm of its parameter."""


class _Family(NamedTuple):
    """The search is over the logarithms of the parameters; `mu` is one already."""

    parameters: tuple[str, ...]
    law: Callable[..., Law]

    def values(self, point: Sequence[float] | Floats) -> list[float]:
        return [
            x if name == "mu" else math.exp(min(x, 700)) for name, x in zip(self.parameters, point)
        ]


_EXPONENTIAL = _Family(("rate",), Exponential)
_WITH_SHAPE = {
    "weibull": _Family(("shape", "scale"), Weibull),
    "lognormal": _Family(("mu", "sigma"), LogNormal),
    "gamma": _Family(("shape", "rate"), Gamma),
}


def fit_lifetimes(
    times: ArrayLike,
    censored: ArrayLike | None = None,
    *,
    counts: ArrayLike | None = None,
    families: Sequence[str] = FAMILIES,
    after: ArrayLike | None = None,
    entries: ArrayLike | None = None,
    confidence: float = 0.95,
) -> Fit:
    """Fit laws to lifetimes, and choose the one with the lowest AIC.

    Parameters
    ----------
    times
        When each unit failed, or until when it was seen to work.
    censored
        True for a unit that was still working at its time.
    counts
        How many units each time stands for.
    families
        Some of `exp`, `erlang`, `weibull`, `lognormal` and `gamma`.
    after
        For failures that were found later: when the unit was last seen working. It is 0 for one
        that is only known to have failed by its time (left censoring).
    entries
        The age at which each unit was first watched, if one that had failed by then would be
        unknown (left truncation).
    confidence
        The level of the intervals for the parameters.

    Returns
    -------
    The best law as `pdf` and `law`, its `parameters` with their intervals, and the `goodness` of
    each family.

    Examples
    --------
    >>> fit_lifetimes([10, 30, 60], [False, False, True], families=["exp"]).pdf
    'exp(0.02)'
    """
    sample = Sample.of(times, censored, counts, after, entries)
    listed = [families] if isinstance(families, str) else families
    wanted = [one_of(family, FAMILIES, "family") for family in listed]
    if not 0 < confidence < 1:
        raise InputError(f"the confidence must lie between 0 and 1; found {confidence:g}")

    failures = int(sample.failures)
    notes = [f"{failures:,} failures and {int(sample.counts.sum()) - failures:,} censored units"]
    if sample.in_interval.any():
        notes.append(
            f"{int(sample.counts[sample.in_interval].sum()):,} failures are known only "
            "within an interval"
        )
    if sample.entries.any():
        late = int(sample.counts[sample.entries > 0].sum())
        notes.append(f"{late:,} units count only from the age at which they were first watched")
    steps, estimate = sample.distribution()
    if steps.size < 2:
        if "exp" not in wanted:
            raise InputError("a law with a shape needs failures at two different times at least")
        wanted = ["exp"]
        notes.append("One failure time shows no shape, so only exp was fitted")

    candidates = [_candidate(sample, family) for family in wanted]
    ranked = sorted(
        ((_goodness(sample, one, steps, estimate), one) for one in candidates),
        key=lambda r: r[0]["aic"],
    )
    best_row, best = ranked[0]
    estimator = "Turnbull" if sample.in_interval.any() else "Kaplan-Meier"
    notes.append(f"ks_distance is the largest gap to the {estimator} estimate")
    parameters = best.intervals(confidence)
    rows = [row for row, _ in ranked]
    return Fit(best_row["pdf"], rows, notes, (steps, estimate), parameters, confidence, estimator)


class _Likelihood:
    """The likelihood of one family, and the point at which it peaks."""

    def __init__(self, sample: Sample, family: _Family, start: Sequence[float]) -> None:
        self._sample = sample
        self._family = family
        self.peak = np.array(start)
        units = sample.counts.sum()
        for size in (0.5, 0.01):
            simplex = np.vstack([self.peak, self.peak + size * np.eye(len(start))])
            options = {"xatol": 1e-9, "fatol": 1e-12, "maxiter": 2000, "initial_simplex": simplex}
            found = optimize.minimize(
                lambda x: self.cost(x) / units, self.peak, method="Nelder-Mead", options=options
            )
            self.peak = found.x

    @property
    def law(self) -> Law:
        return self._family.law(*self._family.values(self.peak))

    def cost(self, point: Sequence[float] | Floats) -> float:
        """Minus the logarithm of the likelihood."""
        try:
            with np.errstate(all="ignore"):
                value = -self._sample.log_likelihood(self._family.law(*self._family.values(point)))
        except (InputError, LimitError):
            return _IMPOSSIBLE
        return value if value < _IMPOSSIBLE else _IMPOSSIBLE

    def intervals(self, confidence: float) -> list[dict[str, Any]]:
        level = self.cost(self.peak) + special.chdtri(1, 1 - confidence) / 2
        rows = []
        for at, name in enumerate(self._family.parameters):
            points = np.tile(self.peak, (3, 1))
            points[1:, at] = [self._end(at, direction, level) for direction in (-1, 1)]
            estimate, lower, upper = (self._family.values(point)[at] for point in points)
            upper = math.inf if points[2, at] == math.inf else upper
            rows.append({"parameter": name, "estimate": estimate, "lower": lower, "upper": upper})
        return rows

    def _end(self, at: int, direction: int, level: float) -> float:
        """Where the least cost with one parameter fixed reaches the level; infinite if it never
        does.
        """
        other = self.peak[-1 - at]

        def excess(fixed: float) -> float:
            nonlocal other
            if self.peak.size == 1:
                return self.cost([fixed]) - level
            options = {"xatol": 1e-7, "fatol": 1e-9, "initial_simplex": [[other], [other + 0.05]]}
            best = optimize.minimize(
                lambda x: self.cost(np.insert(x, at, fixed)),
                [other],
                method="Nelder-Mead",
                options=options,
            )
            other = best.x[0] if best.fun < _IMPOSSIBLE else other
            return min(best.fun - level, 1e6)

        near = 0.0
        far = 0.5 / math.sqrt(self._sample.failures)
        while excess(self.peak[at] + direction * far) < 0:
            near = far
            far = 2 * far
            if far > _WIDEST_SEARCH:
                return direction * math.inf
        distance = optimize.brentq(
            lambda step: excess(self.peak[at] + direction * step), near, far, xtol=1e-8
        )
        return float(self.peak[at] + direction * distance)


def _candidate(sample: Sample, family: str) -> _Likelihood:
    log_mean = math.log(sample.mean)
    if family == "exp":
        return _Likelihood(sample, _EXPONENTIAL, [-log_mean])
    if family != "erlang":
        starts = {"weibull": [0, log_mean], "lognormal": [log_mean, 0], "gamma": [0, -log_mean]}
        return _Likelihood(sample, _WITH_SHAPE[family], starts[family])
    shape = math.exp(_candidate(sample, "gamma").peak[0])
    neighbours = [
        _Likelihood(
            sample, _Family(("rate",), lambda rate, k=k: Erlang(k, rate)), [math.log(k) - log_mean]
        )
        for k in {max(math.floor(shape), 1), math.ceil(shape)}
    ]
    return min(neighbours, key=lambda one: one.cost(one.peak))


def _goodness(
    sample: Sample, candidate: _Likelihood, steps: Floats, estimate: Floats
) -> dict[str, Any]:
    name, _, arguments = str(candidate.law).rstrip(")").partition("(")
    pdf = f"{name}({', '.join(f'{float(argument):.7g}' for argument in arguments.split(','))})"
    law = parse_law(pdf)
    likelihood = sample.log_likelihood(law)
    # The estimate knows nothing of the time before the first unit was watched.
    watched_from = law.log_values(sample.entries.min(keepdims=True))[1]
    fitted = -np.expm1(law.log_values(steps)[1] - watched_from)
    gaps = [fitted - estimate]
    if (
        not sample.in_interval.any()
    ):  # Within an interval, nothing is known of the value before a step.
        gaps.append(fitted - np.append(0, estimate[:-1]))
    aic = 2 * (1 if name == "exp" else 2) - 2 * likelihood
    return {
        "pdf": pdf,
        "log_likelihood": likelihood,
        "aic": aic,
        "ks_distance": float(np.abs(gaps).max()),
    }
