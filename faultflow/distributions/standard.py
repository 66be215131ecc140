"""The named families of laws."""

import math
from dataclasses import dataclass, field
from types import ModuleType

import numpy as np

from faultflow import limits
from faultflow.distributions.law import Law
from faultflow.errors import InputError
from faultflow.support.arrays import Floats, log


def _special() -> ModuleType:
    from scipy import special  # A fifth of a second, which models of exponentials need not pay.

    return special


def _require_positive(**values: float) -> None:
    for name, value in values.items():
        if not value > 0:
            raise InputError(f"the {name} must be positive")
        if not 1e-150 < value < 1e150:
            raise InputError(f"the {name} must lie between 1e-150 and 1e150")


def _text(name: str, *arguments: float) -> str:
    return f"{name}({','.join(repr(float(value)).removesuffix('.0') for value in arguments)})"


def _from_hazard(cumulative_hazard: Floats) -> Floats:
    return np.array([log(-np.expm1(-cumulative_hazard)), -cumulative_hazard])


@dataclass(frozen=True)
class Dirac(Law):
    """A fixed duration."""

    value: float

    def __post_init__(self) -> None:
        if not 0 <= self.value < math.inf:
            raise InputError("the time must be finite and not negative")

    def __str__(self) -> str:
        return _text("dirac", self.value)

    def log_values(self, times: Floats) -> Floats:
        reached = times >= self.value
        return np.where([reached, ~reached], 0.0, -np.inf)

    def log_pdf(self, times: Floats) -> Floats:
        return np.full(times.shape, -np.inf)

    @property
    def mean(self) -> float:
        return self.value

    @property
    def breaks(self) -> dict[float, float]:
        return {self.value: 0}

    @property
    def support(self) -> tuple[float, float]:
        return self.value, self.value

    def quantile(self, probability: Floats) -> Floats:
        return np.full(probability.shape, float(self.value))

    outlasted = quantile


@dataclass(frozen=True)
class Uniform(Law):
    low: float
    high: float
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.low < 0:
            raise InputError("a time cannot be negative")
        if not self.low < self.high < math.inf:
            raise InputError("the upper bound must be finite and above the lower")

    def __str__(self) -> str:
        return _text("uniform", self.low, self.high)

    def log_values(self, times: Floats) -> Floats:
        inside = np.clip(times, self.low, self.high)
        return log(np.array([inside - self.low, self.high - inside]) / (self.high - self.low))

    def log_pdf(self, times: Floats) -> Floats:
        return np.full(times.shape, -math.log(self.high - self.low))

    @property
    def mean(self) -> float:
        return (self.low + self.high) / 2

    @property
    def breaks(self) -> dict[float, float]:
        return {self.low: 1, self.high: 1}

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def modes(self) -> list[float]:
        return []

    def quantile(self, probability: Floats) -> Floats:
        return self.low + probability * (self.high - self.low)

    def outlasted(self, probability: Floats) -> Floats:
        return self.high - probability * (self.high - self.low)


@dataclass(frozen=True)
class Gamma(Law):
    shape: float
    rate: float

    def __post_init__(self) -> None:
        _require_positive(shape=self.shape, rate=self.rate)
        limits.require(self.shape, limits.LAW_SHAPE, "phases, or units of shape, in a law")

    def __str__(self) -> str:
        return _text("gamma", self.shape, self.rate)

    def log_values(self, times: Floats) -> Floats:
        scaled = self.rate * times
        if self.shape == 1:
            return _from_hazard(scaled)
        lower = _special().gammainc(self.shape, scaled)
        upper = 1 - lower
        late = lower > 0.99
        if late.any():
            upper[late] = _special().gammaincc(self.shape, scaled[late])
        return log([lower, upper])

    def log_pdf(self, times: Floats) -> Floats:
        scaled = self.rate * times
        if self.shape == 1:
            return math.log(self.rate) - scaled
        return (
            (self.shape - 1) * log(scaled)
            - scaled
            + (math.log(self.rate) - math.lgamma(self.shape))
        )

    @property
    def mean(self) -> float:
        return self.shape / self.rate

    @property
    def breaks(self) -> dict[float, float]:
        return {0.0: self.shape}

    @property
    def modes(self) -> list[float]:
        return [(self.shape - 1) / self.rate] if self.shape > 1 else []

    def quantile(self, probability: Floats) -> Floats:
        if self.shape == 1:
            return -np.log1p(-probability) / self.rate
        return _special().gammaincinv(self.shape, probability) / self.rate

    def outlasted(self, probability: Floats) -> Floats:
        if self.shape == 1:
            return -log(probability) / self.rate
        return _special().gammainccinv(self.shape, probability) / self.rate

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        return generator.standard_gamma(self.shape, count) / self.rate


class Erlang(Gamma):
    """A whole number of exponential phases, each with the given rate."""

    def __post_init__(self) -> None:
        if self.shape < 1 or not float(self.shape).is_integer():
            raise InputError(
                "the number of phases must be a whole number, at least 1; "
                "gamma(shape,rate) takes any"
            )
        super().__post_init__()

    def __str__(self) -> str:
        return _text("erlang", self.shape, self.rate)


class Exponential(Erlang):
    def __init__(self, rate: float) -> None:
        super().__init__(1, rate)

    def __str__(self) -> str:
        return _text("exp", self.rate)


@dataclass(frozen=True)
class Weibull(Law):
    shape: float
    scale: float

    def __post_init__(self) -> None:
        _require_positive(shape=self.shape, scale=self.scale)
        if not 0.02 <= self.shape <= limits.LAW_SHAPE:
            raise InputError(f"the shape must lie between 0.02 and {limits.LAW_SHAPE:,}")

    def __str__(self) -> str:
        return _text("weibull", self.shape, self.scale)

    def _hazard(self, times: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return (times / self.scale) ** self.shape

    def log_values(self, times: Floats) -> Floats:
        return _from_hazard(self._hazard(times))

    def log_pdf(self, times: Floats) -> Floats:
        growth = (self.shape - 1) * log(np.maximum(times / self.scale, 1e-308))
        return math.log(self.shape / self.scale) + growth - self._hazard(times)

    def density_and_survival(self, times: Floats) -> Floats:
        hazard = np.exp(np.minimum(self.shape * np.log(times / self.scale), 700))
        survival = np.exp(-hazard)
        return np.array([survival * hazard * self.shape / times, survival])

    @property
    def mean(self) -> float:
        return self.scale * math.gamma(1 + 1 / self.shape)

    @property
    def breaks(self) -> dict[float, float]:
        return {0.0: self.shape}

    @property
    def modes(self) -> list[float]:
        return [self.scale]

    def quantile(self, probability: Floats) -> Floats:
        return self.scale * (-np.log1p(-probability)) ** (1 / self.shape)

    def outlasted(self, probability: Floats) -> Floats:
        return self.scale * (-log(probability)) ** (1 / self.shape)


@dataclass(frozen=True)
class LogNormal(Law):
    """`mu` and `sigma` are the mean and standard deviation of the logarithm."""

    mu: float
    sigma: float

    def __post_init__(self) -> None:
        _require_positive(sigma=self.sigma)
        if not (abs(self.mu) <= 200 and self.sigma <= 15):
            raise InputError(
                "mu and sigma belong to the logarithm of the time: |mu| is at most 200, "
                "sigma at most 15"
            )

    def __str__(self) -> str:
        return _text("lognormal", self.mu, self.sigma)

    def log_values(self, times: Floats) -> Floats:
        score = (log(times) - self.mu) / self.sigma
        return _special().log_ndtr(np.array([score, -score]))

    def log_pdf(self, times: Floats) -> Floats:
        logs = np.log(np.maximum(times, 1e-308))
        return (
            -(((logs - self.mu) / self.sigma) ** 2) / 2
            - logs
            - math.log(self.sigma * math.sqrt(2 * math.pi))
        )

    def density_and_survival(self, times: Floats) -> Floats:
        scores = (self.mu - np.log(times)) / self.sigma
        density = np.exp(scores * scores / -2) / times / (self.sigma * math.sqrt(2 * math.pi))
        return np.array([density, _special().ndtr(scores)])

    @property
    def mean(self) -> float:
        return math.exp(self.mu + self.sigma**2 / 2)

    @property
    def breaks(self) -> dict[float, float]:
        return {0.0: math.inf}

    @property
    def modes(self) -> list[float]:
        return [math.exp(self.mu - self.sigma**2), math.exp(self.mu)]

    def quantile(self, probability: Floats) -> Floats:
        return np.exp(self.mu + self.sigma * _special().ndtri(probability))

    def outlasted(self, probability: Floats) -> Floats:
        return np.exp(self.mu - self.sigma * _special().ndtri(probability))

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        return generator.lognormal(self.mu, self.sigma, count)
