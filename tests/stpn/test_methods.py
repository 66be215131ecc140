import math
import warnings

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import faultflow as ff
from faultflow import stpn
from faultflow.stpn import Net
from faultflow.stpn import Transition as T
from tests.support.comparing import near
from tests.support.random_nets import GENERAL, MARKOVIAN, random_net

SEEDS = st.integers(0, 10**9)
REWARDS = ["p00*p11", "p01+2*p10", "p00>0 || p10>0"]


def units(*laws, **extra):
    places, transitions = {}, []
    for at, (life, repair) in enumerate(laws):
        places |= {f"u{at}": 1, f"d{at}": 0}
        transitions += [
            T(f"f{at}", life, f"u{at}", f"d{at}"),
            T(f"r{at}", repair, f"d{at}", f"u{at}"),
        ]
    return Net(places, transitions, **extra)


def whole(net):
    """A stop that never holds, but reads every place, so that nothing is dropped or split."""
    return f"{'+'.join(net.places)}<0"


def assert_agree(first, second, margin=1):
    for reward, error in first.error.items():
        gap = np.abs(first[reward] - second[reward])
        assert np.all(gap <= error + margin * second.error[reward] + 1e-13), reward


def quietly(net, times, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return ff.analyze_net(net, times, REWARDS, **options)
        except ff.LimitError:
            assume(False)


@settings(max_examples=15)
@given(SEEDS, st.sampled_from([None, [0, 1, 2.6]]), st.booleans())
def test_arrays_and_structure_agree_with_state_classes_of_the_whole(seed, times, cumulative):
    net = random_net(seed, MARKOVIAN, rings=2)
    options = {"cumulative": cumulative and times is not None}
    other = quietly(net, times, method="collocation", stop=whole(net), **options)
    assert_agree(quietly(net, times, **options), other)


@settings(max_examples=10)
@given(SEEDS, st.booleans())
def test_collocation_agrees_with_state_classes(seed, cumulative):
    net = random_net(seed, GENERAL)
    options = {"cumulative": cumulative, "max_classes": 1500}
    exact = quietly(net, [0, 1, 2, 2.6], method="forward", **options)
    cells = quietly(net, [0, 1, 2, 2.6], method="collocation", stop=whole(net), **options)
    assert_agree(exact, cells)


@settings(max_examples=6)
@given(SEEDS)
@pytest.mark.slow
def test_the_long_run_agrees_with_simulation(seed):
    net = random_net(seed, GENERAL)
    simulated = quietly(net, None, method="simulate", rtol=0.1, seed=seed, stop=None)
    assert_agree(quietly(net, None), simulated, margin=3)


@settings(max_examples=15)
@given(SEEDS, st.sampled_from([".json", ".pnml"]))
def test_nets_round_trip(tmp_path_factory, seed, suffix):
    net = random_net(seed, MARKOVIAN + GENERAL, rings=3)
    path = tmp_path_factory.mktemp("nets") / f"net{suffix}"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        ff.save(net, path)
    assert ff.load_net(path) == net


def test_independent_units_have_a_product_form():
    net = units(*[("uniform(2,6)", "dirac(1)")] * 12)
    two_down = "+".join(f"d{at}" for at in range(12)) + ">=2"
    found = stpn.steady_state(net, [two_down])
    assert found[two_down] == near(stats.binom.sf(1, 12, 0.2), rel=1e-9)
    assert found.statistics["subnets"] == 12


def test_two_rhythms_in_step_are_not_multiplied():
    net = units(("dirac(1)", "dirac(1)"), ("dirac(1)", "dirac(1)"))
    assert stpn.steady_state(net, ["d0*d1"])["d0*d1"] == near(0.5)


def test_what_cannot_affect_the_reward_may_be_unbounded():
    net = Net(
        {"up": 1, "down": 0, "count": 0},
        [T("f", "exp(1)", "up", ["down", "count"]), T("r", "exp(3)", "down", "up")],
    )
    assert stpn.steady_state(net, ["down"])["down"] == near(0.25)


def test_a_stop_freezes_the_other_subnets():
    net = Net(
        {"a": 1, "b": 0, "c": 1, "d": 0}, [T("x", "exp(1)", "a", "b"), T("y", "exp(3)", "c", "d")]
    )
    assert stpn.steady_state(net, ["d"], stop="b>0")["d"] == near(0.75)


def test_a_latch_over_a_condition_that_falls_again_remembers():
    plain = units(("exp(1)", "exp(5)"), ("exp(1)", "exp(5)"))
    latch = T("latch", "dirac(0)", "armed", "seen", guard="d0>0 || d1>0")
    net = Net({**plain.places, "armed": 1, "seen": 0}, [*plain.transitions, latch])
    assert stpn.transient(net, [1], ["seen"])["seen"][0] == near(1 - math.exp(-2))


def test_timers_that_never_regenerate_have_a_long_run_and_late_times():
    net = units(("uniform(1,2)", "uniform(0,1)"), ("uniform(1,3)", "dirac(1)"))
    steady = stpn.steady_state(net, ["d0*d1"], stop=whole(net))
    late = stpn.transient(net, [1e6], ["d0*d1"], stop=whole(net), method="collocation")
    assert steady.method == "collocation"
    assert abs(steady["d0*d1"] - 1 / 12) <= steady.error["d0*d1"] < 1e-7
    assert abs(late["d0*d1"][0] - 1 / 12) <= late.error["d0*d1"][0] < 1e-7


def test_a_timeout_that_can_only_tie_never_wins():
    net = Net(
        {"a": 1, "lost": 0},
        [T("work", "uniform(1,2)", "a", "a", resets="late"), T("late", "dirac(2)", "a", "lost")],
    )
    assert stpn.steady_state(net, ["lost"], method="collocation")["lost"] == 0
    assert stpn.mean_time(net, method="collocation").mean_time == math.inf


@pytest.mark.parametrize("method", ["auto", "collocation", "simulate"])
def test_the_mean_time_of_a_join(method):
    net = Net(
        {"a": 1, "b": 1, "c": 0},
        [T("x", "uniform(0,1)", "a", "c"), T("y", "uniform(0,1)", "b", "c")],
    )
    found = ff.net_mean_time(net, method=method, seed=1)
    assert abs(found.mean_time - 2 / 3) <= 2 * found.error < 0.02


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        ("weibull(1.5,2)", stats.weibull_min(1.5, scale=2)),
        ("weibull(0.7,2)", stats.weibull_min(0.7, scale=2)),
        ("lognormal(0.2,0.6)", stats.lognorm(0.6, scale=math.exp(0.2))),
        ("gamma(2.5,1)", stats.gamma(2.5)),
    ],
)
def test_laws_that_are_not_expolynomial_are_approximated_within_the_error(law, reference):
    chain = Net({"a": 1, "b": 0, "c": 0}, [T("x", law, "a", "b"), T("y", "uniform(0,1)", "b", "c")])
    found = stpn.transient(chain, [0.3, 3], ["c"])
    expected = [integrate.quad(reference.cdf, max(t - 1, 0), t, epsabs=1e-14)[0] for t in (0.3, 3)]
    assert np.all(np.abs(found["c"] - expected) <= found.error["c"] + 1e-13)
    assert np.all(found.error["c"] <= 1e-6 * found["c"])
    steady = stpn.steady_state(units((law, "dirac(1)")), ["d0"])
    assert steady["d0"] == near(1 / (1 + reference.mean()), rel=1e-7)


def test_an_unbounded_net_is_truncated():
    births = Net(
        {"n": 0}, [T("birth", "exp(20)", outputs="n"), T("death", "exp(1)", "n", servers=math.inf)]
    )
    assert stpn.transient(births, [2], ["n"])["n"][0] == near(20 * (1 - math.exp(-2)))
    ticks = Net({"n": 0}, [T("tick", "dirac(1)", outputs="n")])
    assert stpn.transient(ticks, [3, 3.5], ["n"])["n"] == near([3, 3])


def test_a_large_chain_is_solved_by_iteration():
    net = units(*[(f"exp({1 + at / 10})", "exp(2)") for at in range(13)])
    found = stpn.steady_state(net, ["d0*d12"], stop=whole(net))
    assert found.statistics["states"] == 2**13
    assert found["d0*d12"] == near(1 / 3 * 2.2 / 4.2, rel=1e-8)
    deaths = Net(net.places, net.transitions[::2])
    expected = integrate.quad(
        lambda t: 1 - math.prod(-math.expm1(-(1 + at / 10) * t) for at in range(13)), 0, 60
    )[0]
    assert stpn.mean_time(deaths).mean_time == near(expected, rel=1e-7)


def test_a_chain_like_a_plane_is_solved_by_its_factors():
    queues = [T(f"in{p}", "exp(1)", outputs=p, guard=f"{p}<99") for p in "ab"]
    queues += [T(f"out{p}", "exp(2)", p) for p in "ab"]
    net = Net({"a": 0, "b": 0}, queues)
    found = stpn.steady_state(net, ["a==99"], stop=whole(net))
    assert found["a==99"] == near(2.0**-100, rel=1e-7)


def test_guards_in_arrays_are_exact():
    net = Net({"n": 0}, [T("add", "exp(1)", outputs="n", guard="0.1*n <= 0.3")])
    assert stpn.steady_state(net, ["n"])["n"] == 4


@pytest.mark.parametrize(("servers", "mean"), [(1, 3), (2, 2), (math.inf, 1)])
def test_servers_with_a_fixed_time(servers, mean):
    net = Net({"jobs": 3}, [T("serve", "dirac(1)", "jobs", servers=servers)])
    assert stpn.mean_time(net).mean_time == near(mean)


def test_each_server_has_its_own_timer():
    net = Net({"up": 3, "down": 0}, [T("f", "uniform(0,2)", "up", "down", servers=math.inf)])
    assert stpn.transient(net, [1], ["down==3"])["down==3"][0] == near(1 / 8)


def test_servers_that_can_be_cancelled_are_refused():
    net = Net({"a": 2}, [T("slow", "dirac(1)", "a", servers=2), T("thief", "exp(1)", "a")])
    with pytest.raises(ff.UnsupportedError, match=r"'slow'.*several servers"):
        stpn.mean_time(net)


def test_a_timer_with_a_speed_is_simulated():
    net = Net(
        {"a": 1, "b": 1}, [T("x", "dirac(1)", "a"), T("y", "dirac(2)", "b", speed="If(a>0,0.5,1)")]
    )
    assert ff.net_mean_time(net, method="simulate").mean_time == near(2.5)
    with pytest.raises(ff.UnsupportedError, match="'y' has a speed"):
        stpn.mean_time(net)


def test_parameters_reach_tokens_laws_and_rewards():
    fail = T("f", "exp(rate)", "up", "down", servers=math.inf)
    net = Net({"up": 0, "down": 0}, [fail], parameters={"rate": 1, "n": 2}, initial={"up": "n"})
    swept = ff.sweep_net(net, {"n": [1, 4], "rate": [2]}, [1], reward="up/n")
    assert swept.values.ravel() == near([math.exp(-2)] * 2)
    with pytest.raises(ff.InputError, match="no parameter 'rat'"):
        net.with_parameters({"rat": 1})
    with pytest.raises(ff.InputError, match="whole number"):
        net.with_parameters({"n": 1.5})


def test_a_reward_that_starts_at_zero_is_zero_then():
    net = Net({"a": 1, "b": 0}, [T("x", "exp(1)", "a", "b")])
    assert stpn.transient(net, [0], ["b"], method="forward")["b"].tolist() == [0]


@pytest.mark.parametrize(
    ("method", "kind", "seed"), [("auto", "computed", None), ("simulate", "confidence interval", 3)]
)
def test_a_sweep_of_a_net_says_the_kind_of_its_error(method, kind, seed):
    fail = T("fail", "exp(rate)", "up", "down")
    net = Net({"up": 1, "down": 0}, [fail], parameters={"rate": 1})
    found = ff.sweep_net(net, {"rate": [0.5, 4]}, method=method, seed=3)
    assert found.values.ravel() == near([2, 0.25], rel=0.03)
    assert (found.to_dict()["error_kind"], found.seed) == (kind, seed)
