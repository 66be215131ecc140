"""Laws from data: percentiles, moments, or lifetimes."""

from faultflow.fitting.lifetimes import fit_lifetimes
from faultflow.fitting.moments import fit_moments
from faultflow.fitting.percentiles import fit_percentiles
from faultflow.fitting.result import Fit

__all__ = ["Fit", "fit_lifetimes", "fit_moments", "fit_percentiles"]
