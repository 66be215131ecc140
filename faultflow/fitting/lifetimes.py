"""Maximum likelihood for standard laws, with right-censoring."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from faultflow.arrays import Bools, Floats, floats
from faultflow.distributions import Erlang, Exponential, Gamma, Law, LogNormal, Weibull, parse_law
from faultflow.errors import InputError, LimitError, quoted, suggestion
from faultflow.fitting.result import Fit

FAMILIES = ("exp", "erlang", "weibull", "lognormal", "gamma")
_BY_SHAPE_AND_SCALE: dict[str, Callable[[float, float], Law]] = {
    "weibull": Weibull,
    "lognormal": lambda shape, scale: LogNormal(math.log(scale), 1 / shape),
    "gamma": lambda shape, scale: Gamma(shape, shape / scale),
}


class _Sample:
    def __init__(self, times: Floats, censored: Bools, counts: Floats) -> None:
        self.times, self.censored, self.counts = times, censored, counts
        self.mean = float(times @ counts / counts[~censored].sum())

    def log_likelihood(self, law: Law) -> float:
        failed, running = ~self.censored, self.censored
        densities, survivals = law.log_pdf(self.times[failed]), law.log_values(self.times[running])[1]
        return float(densities @ self.counts[failed] + survivals @ self.counts[running])

    def best(self, law_of: Callable[..., Law], start: Sequence[float]) -> Law:
        def cost(logs: Floats) -> float:
            try:
                return min(-self.log_likelihood(law_of(*np.exp(np.clip(logs, -300, 300)))) / self.counts.sum(), 1e300)
            except (InputError, LimitError):
                return 1e300

        logs = np.log(start)
        for size in (0.5, 0.01):
            simplex = np.vstack([logs, logs + size * np.eye(len(logs))])
            options = {"xatol": 1e-9, "fatol": 1e-12, "maxiter": 2000, "initial_simplex": simplex}
            logs = optimize.minimize(cost, logs, method="Nelder-Mead", options=options).x
        return law_of(*np.exp(logs))

    def fitted(self, family: str) -> Law:
        if family == "exp":
            return Exponential(1 / self.mean)
        if family != "erlang":
            return self.best(_BY_SHAPE_AND_SCALE[family], [1, self.mean])
        shape = getattr(self.fitted("gamma"), "shape", 1)
        candidates = {max(math.floor(shape), 1), math.ceil(shape)}
        laws = (self.best(lambda scale, k=k: Erlang(k, k / scale), [self.mean]) for k in candidates)
        return max(laws, key=self.log_likelihood)

    def kaplan_meier(self) -> tuple[Floats, Floats]:
        times, group = np.unique(self.times, return_inverse=True)
        failures = np.bincount(group, self.counts * ~self.censored)
        at_risk = np.cumsum(np.bincount(group, self.counts)[::-1])[::-1]
        return times[failures > 0], 1 - np.cumprod(1 - failures / at_risk)[failures > 0]


def fit_lifetimes(
    times: ArrayLike,
    censored: ArrayLike | None = None,
    *,
    counts: ArrayLike | None = None,
    families: Sequence[str] = FAMILIES,
) -> Fit:
    """The family with the lowest AIC. A censored unit was still working at its time.

    >>> fit_lifetimes([10, 30, 60], [False, False, True], families=["exp"]).pdf
    'exp(0.02)'
    """
    sample = _checked(times, censored, counts)
    wanted = [families] if isinstance(families, str) else list(families)
    for family in set(wanted) - set(FAMILIES):
        raise InputError(f"unknown family '{family}'{suggestion(family, FAMILIES) or f'; use {quoted(FAMILIES)}'}")
    steps, estimate = sample.kaplan_meier()
    failures = int(sample.counts[~sample.censored].sum())
    notes = [f"{failures:,} failures and {int(sample.counts.sum()) - failures:,} censored units"]
    if steps.size < 2:
        if "exp" not in wanted:
            raise InputError("a law with a shape needs failures at two different times at least")
        wanted, notes = ["exp"], [*notes, "One failure time shows no shape, so only exp was fitted"]
    rows = []
    for family in wanted:
        name, _, arguments = str(sample.fitted(family)).rstrip(")").partition("(")
        pdf = f"{name}({', '.join(f'{float(argument):.7g}' for argument in arguments.split(','))})"
        likelihood, cdf = sample.log_likelihood(parse_law(pdf)), parse_law(pdf).cdf(steps)
        distance = float(np.abs([cdf - estimate, cdf - np.append(0, estimate[:-1])]).max())
        aic = 2 * (1 if family == "exp" else 2) - 2 * likelihood
        rows.append({"pdf": pdf, "log_likelihood": likelihood, "aic": aic, "ks_distance": distance})
    rows.sort(key=lambda row: row["aic"])  # type: ignore[arg-type, return-value]
    notes.append("ks_distance is the largest gap to the Kaplan-Meier estimate")
    return Fit(str(rows[0]["pdf"]), rows, notes, (steps, estimate))


def _checked(times: ArrayLike, censored: ArrayLike | None, counts: ArrayLike | None) -> _Sample:
    try:
        values = floats(times).ravel()
        flags = np.zeros(values.size) if censored is None else floats(censored).ravel()
        weights = np.ones(values.size) if counts is None else floats(counts).ravel()
    except (TypeError, ValueError):
        raise InputError("lifetimes and counts must be numbers, and censoring flags true or false") from None
    if not values.size == flags.size == weights.size or not np.isin(flags, (0, 1)).all() or not (weights >= 0).all():
        raise InputError("each lifetime needs one censoring flag, true or false, and one count that is not negative")
    if weights.max(initial=0) > 1e15:
        raise InputError(f"{weights.max():g} is no count of units")
    useful = (weights > 0) & ~((values == 0) & (flags == 1))
    if not ((values > 1e-30) & (values < 1e30))[useful].all():
        raise InputError("lifetimes must be positive numbers of ordinary size")
    if flags[useful].all():
        raise InputError("there is no failure among the lifetimes, so no law can be fitted")
    return _Sample(values[useful], flags[useful] == 1, weights[useful])
