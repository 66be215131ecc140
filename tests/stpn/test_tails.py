"""Weibull, lognormal and gamma laws in nets keep their relative accuracy in both tails."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats

import faultflow as ff
from faultflow.distributions.expolynomial import Expolynomial
from faultflow.distributions.piecewise import Piece
from faultflow.stpn import Net, Transition
from faultflow.stpn.firing import TokenGame
from faultflow.stpn.process import NetProcess
from faultflow.stpn.solving import Solver
from tests.support.comparing import near

pytestmark = pytest.mark.filterwarnings("error::faultflow.FaultflowWarning")

LAWS = {
    "weibull(0.3,1000)": stats.weibull_min(0.3, scale=1000),
    "weibull(3.5,50000)": stats.weibull_min(3.5, scale=50000),
    "weibull(20,3000)": stats.weibull_min(20, scale=3000),
    "lognormal(7,0.4)": stats.lognorm(0.4, scale=math.exp(7)),
    "lognormal(7,2.5)": stats.lognorm(2.5, scale=math.exp(7)),
    "gamma(12.5,0.01)": stats.gamma(12.5, scale=100),
}
every_law = pytest.mark.parametrize("law", LAWS)


def integral(function, end):
    cuts = np.geomspace(end * 1e-25, end, 60)
    return sum(
        integrate.quad(function, *ends, epsabs=0, epsrel=1e-10)[0] for ends in pairwise(cuts)
    )


def unit(law, *others):
    return Net({"up": 1, "down": 0}, [Transition("fail", law, "up", "down"), *others])


def watchdog(law, step):
    """Each end of the law restarts a count of fixed steps, which only its far tail completes."""
    count = Transition("count", f"dirac({step})", (), "steps", guard="steps < 4")
    restart = Transition("restart", law, update="steps=0", resets="count", guard="steps < 4")
    return Net({"steps": 0}, [count, restart])


@every_law
def test_both_tails_at_some_times(law):
    times = [30, LAWS[law].median(), LAWS[law].isf(1e-45)]
    found = ff.analyze_net(unit(law), times, ["up", "down"])
    assert found["up"] == near(LAWS[law].sf(times))
    assert found["down"] == near(LAWS[law].cdf(times))


@every_law
def test_the_early_time_spent_down(law):
    found = ff.analyze_net(unit(law), [30], ["down"], cumulative=True)
    assert found["down"] == near([integral(LAWS[law].cdf, 30)])


@every_law
def test_a_unit_that_is_renewed_long_before_it_wears_out(law):
    renew = Transition("renew", "dirac(30)", "up", "up")
    net = unit(law, renew, Transition("mend", "exp(0.5)", "down", "up"))
    mean_life = integral(LAWS[law].sf, 30) / LAWS[law].cdf(30)
    assert ff.net_mean_time(net, stop="down > 0").mean_time == near(mean_life)
    assert ff.analyze_net(net, None, ["down"])["down"] == near(2 / (2 + mean_life))


@every_law
def test_a_far_tail_that_several_fixed_times_reach_together(law):
    step = float(f"{LAWS[law].isf(1e-30) / 4:.3g}")
    expected = integral(LAWS[law].sf, 4 * step) / LAWS[law].sf(4 * step)
    assert ff.net_mean_time(watchdog(law, step)).mean_time == near(expected)
    assert ff.analyze_net(watchdog(law, step), None, ["steps == 4"])["steps == 4"] == near(1)


@every_law
def test_the_mean_of_a_law(law):
    assert ff.net_mean_time(unit(law)).mean_time == near(LAWS[law].mean())


def test_a_value_too_small_to_resolve_has_a_warning_and_an_error_that_covers_it():
    with pytest.warns(ff.FaultflowWarning, match="was not reached"):
        found = ff.analyze_net(unit("weibull(3,1)"), [8], ["up"], method="forward")
    assert abs(found["up"][0] - math.exp(-512)) <= found.error["up"][0] < 1e-100


def test_collocation_warns_of_a_value_in_the_tail_that_it_cuts_off():
    with pytest.warns(ff.FaultflowWarning, match="was not reached"):
        found = ff.analyze_net(unit("weibull(3,1)"), [5], ["up"], method="collocation")
    assert abs(found["up"][0] - math.exp(-125)) <= found.error["up"][0]


def test_collocation_refuses_where_the_tail_that_it_cuts_off_decides():
    net = watchdog("weibull(3,1)", 2)
    with pytest.raises(ff.LimitError, match="far tail"):
        ff.net_mean_time(net, method="collocation")
    with pytest.raises(ff.LimitError, match="far tail"):
        ff.analyze_net(net, None, ["steps == 4"], method="collocation")


def test_what_cannot_happen_is_exactly_impossible():
    net = unit("weibull(2,1)", Transition("mend", "dirac(1)", "down", "up"))
    assert ff.net_mean_time(net, stop="down > 1").mean_time == math.inf
    found = ff.analyze_net(net, None, ["down > 1"])
    assert (found["down > 1"], found.error["down > 1"]) == (0, 0)


def test_a_negative_probability_is_raised_and_not_dropped():
    net = unit("uniform(0,3)", Transition("renew", "dirac(1)", "up", "up"))
    process = NetProcess(TokenGame(net))
    signed = [Piece(Expolynomial.term(-1), 0, 1), Piece(Expolynomial.term(1), 1, 3)]
    solver = Solver(process, lambda state: [1], 1e-6, None, {**process.durations, 0: signed})
    with pytest.raises(ff.UnsupportedError, match="negative"):
        solver.steady()
