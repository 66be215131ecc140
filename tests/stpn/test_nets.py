import math

import numpy as np
import pytest
import sympy
from hypothesis import given
from scipy import integrate, stats

import faultflow as ff
from faultflow import stpn
from faultflow.stpn import Net, Transition
from tests.support import flat_chain
from tests.support.comparing import near
from tests.support.random_models import EXPOLYNOMIAL, models

TIMES = [0.01, 1.5, 2.7, 6]


def cycle(fail, repair):
    return Net(
        {"up": 1, "down": 0},
        [Transition("f", fail, "up", "down"), Transition("r", repair, "down", "up")],
    )


@given(models(EXPOLYNOMIAL, most_faults=3))
def test_theorem_1_the_net_and_the_hsmp_agree(model):
    by_net, by_hsmp = (ff.analyze(model, TIMES, engine=engine) for engine in ("stpn", "hsmp"))
    assert (by_net.engine, by_hsmp.engine) == ("stpn", "hsmp")
    assert np.all(
        np.abs(by_net.unreliability - by_hsmp.unreliability) <= by_net.error + by_hsmp.error
    )


@given(models(repeats=True))
def test_both_nets_of_a_model_with_repeated_events(model):
    exact = flat_chain.unreliability(model, TIMES)
    assert ff.analyze(model, TIMES, engine="stpn").unreliability == near(exact, rel=1e-9)
    assert stpn.transient(ff.to_net(model), TIMES, "Top_Occurred")["Top_Occurred"] == near(
        exact, rel=1e-9
    )


def test_slow_rates_beside_a_short_delay_do_not_cancel():
    system = ff.ModelBuilder("S")
    system.failure(
        "Top", system.fault("A", "erlang(3,1e-7)") & system.fault("B", "exp(1e-5)"), "uniform(0,24)"
    )
    both = lambda u: stats.gamma.cdf(1e-7 * u, 3) * -math.expm1(-1e-5 * u) / 24  # noqa: E731
    exact = [integrate.quad(both, max(t - 24, 0), t, epsabs=0)[0] for t in (1, 100)]
    assert ff.analyze(system.build(), [1, 100], engine="stpn").unreliability == near(
        exact, rel=1e-9
    )
    assert ff.mttf(system.build(), engine="stpn").mttf == near(
        ff.mttf(system.build()).mttf, rel=1e-6
    )


@pytest.mark.parametrize("method", ["forward", "regenerative"])
@pytest.mark.parametrize("cumulative", [False, True])
def test_fixed_repair_against_its_series(method, cumulative):
    def down(t):
        ended = lambda n, spent: stats.gamma.cdf(0.7 * (t - 0.9 * spent), n)  # noqa: E731
        return sum(ended(n, n - 1) - ended(n, n) for n in range(1, 12))

    exact = [
        integrate.quad(down, 0, t, points=np.arange(0, t, 0.9))[0] if cumulative else down(t)
        for t in TIMES
    ]
    result = stpn.transient(
        cycle("exp(0.7)", "dirac(0.9)"), TIMES, ["down"], method=method, cumulative=cumulative
    )
    assert result.method == method
    assert np.all(np.abs(result["down"] - exact) <= result.error["down"] + 1e-13)
    assert np.all(result.error["down"] <= 1e-6 * np.array(exact) + 1e-13)


def test_a_short_repair_in_a_long_mission():
    net = cycle("exp(1e-6)", "uniform(0.01,0.03)")
    share = 0.02 / (1e6 + 0.02)
    assert stpn.transient(net, [876_000], ["down"])["down"] == near([share], rel=1e-6)
    assert stpn.steady_state(net, ["down"])["down"] == near(share, rel=1e-12)


def test_a_periodic_net_jumps_at_the_right_times():
    net = cycle("dirac(0.1)", "dirac(0.2)")
    assert stpn.transient(net, [0, 0.1, 0.29, 0.3, 3.05, 3.1], "down")["down"] == near(
        [0, 1, 1, 0, 0, 1], rel=1e-7, floor=1e-12
    )
    assert stpn.steady_state(net, "down")["down"] == near(2 / 3)


def test_a_cycle_that_runs_on_beneath_a_general_timer():
    """Each period starts in `up`, so the time average is that of a two-state chain over a random
    period.
    """
    reset = Transition("reset", "uniform(1,2)", update="up=1;down=0")
    net = Net({"up": 1, "down": 0}, [*cycle("exp(1)", "exp(2)").transitions, reset])
    exact = integrate.quad(lambda p: p / 3 - (1 - math.exp(-3 * p)) / 9, 1, 2)[0] / 1.5
    result = stpn.steady_state(net, "down")
    assert abs(result["down"] - exact) <= result.error["down"] <= 1e-6 * exact
    late = stpn.transient(net, [60], "down")
    assert 0 < late.statistics["truncation_error"] < 1e-6
    assert late["down"] == near([exact], rel=2e-6)


def test_two_general_timers_that_overlap_for_ever():
    first = cycle("uniform(1,2)", "uniform(1,3)")
    second = cycle("uniform(2,3)", "dirac(1)")
    other = [Transition("g", "uniform(2,3)", "a", "b"), Transition("s", "dirac(1)", "b", "a")]
    both = Net({**first.places, "a": 1, "b": 0}, [*first.transitions, *other])
    apart = [
        stpn.transient(net, TIMES, "down", method="forward")["down"] for net in (first, second)
    ]
    assert stpn.transient(both, TIMES, "down*b")["down*b"] == near(
        apart[0] * apart[1], rel=1e-6, floor=1e-13
    )


def test_priorities_and_weights_at_one_instant():
    rivals = [
        Transition("a", "dirac(1)", "p", "a", weight="n", priority=1),
        Transition("b", "dirac(1)", "p", "b", weight=1, priority=1),
        Transition("c", "dirac(1)", "p", "c", weight=100),
    ]
    result = stpn.transient(
        Net({"p": 1, "n": 3, "a": 0, "b": 0, "c": 0}, rivals), [1], ["a", "b", "c"]
    )
    assert [result[name][0] for name in "abc"] == near([0.75, 0.25, 0])


@pytest.mark.parametrize(
    ("arcs", "fires_at"), [({}, 2), ({"inputs": "p", "outputs": "p"}, 3), ({"resets": "t"}, 3)]
)
def test_when_a_timer_starts_anew(arcs, fires_at):
    once = Transition("once", "dirac(1)", **arcs, guard="n==0", update="n=1")
    net = Net({"p": 1, "n": 0, "done": 0}, [Transition("t", "dirac(2)", "p", "done"), once])
    assert stpn.transient(net, [fires_at - 0.01, fires_at], "done")["done"] == near(
        [0, 1], rel=1e-7, floor=1e-12
    )


def test_marking_dependent_rates_and_a_stop_condition():
    net = Net({"up": 3, "down": 0}, [Transition("f", "exp(up/7)", "up", "down")])
    result = stpn.transient(net, TIMES, ["down==2", "up-3"], stop="down>=2")
    assert result.method == "ctmc"
    assert result["down==2"] == near(
        stats.binom.sf(1, 3, stats.expon.cdf(TIMES, scale=7)), rel=1e-9
    )
    assert result["up-3"][-1] < -1


def test_closed_form():
    system = ff.ModelBuilder("S")
    system.failure("Top", system.fault("A", "exp(2)"), "uniform(0,1)")
    formula = ff.closed_form(system.build())
    (t,) = formula.free_symbols
    assert sympy.simplify(formula.args[0].expr - (t - (1 - sympy.exp(-2 * t)) / 2)) == 0
    assert (
        sympy.simplify(formula.args[1].expr - (1 - (sympy.exp(2 - 2 * t) - sympy.exp(-2 * t)) / 2))
        == 0
    )


def test_an_immediate_loop_is_summed_if_it_ends_and_refused_if_not():
    loop = [Transition("there", "dirac(0)", "a", "b"), Transition("back", "dirac(0)", "b", "a")]
    places = {"a": 1, "b": 0, "x": 0, "y": 0}
    exits = [Transition("x", "dirac(0)", "a", "x"), Transition("y", "dirac(0)", "b", "y")]
    assert stpn.transient(Net(places, loop + exits), [0], "x")["x"] == near([2 / 3])
    with pytest.raises(ff.InputError, match="'back', 'there' loop for ever"):
        stpn.transient(Net(places, loop), [1], "x")


@pytest.mark.parametrize("inputs", [[], ["source"]])
def test_an_unbounded_net_is_refused(inputs):
    with pytest.raises(ff.LimitError, match=r"unbounded.*'queue'"):
        stpn.steady_state(
            Net({"source": 1, "queue": 0}, [Transition("t", "exp(1)", inputs, [*inputs, "queue"])]),
            "queue",
        )


def test_refusals_name_their_cause():
    with pytest.raises(ff.UnsupportedError, match=r"'f': weibull\(2,3\) is not expolynomial"):
        stpn.closed_form(Net({"up": 1}, [Transition("f", "weibull(2,3)", "up")]), "up")
    with pytest.raises(ff.LimitError, match="5 state classes"):
        stpn.transient(cycle("uniform(0,1)", "exp(1)"), [9], "up", method="forward", max_classes=5)
    with pytest.raises(ff.InputError, match="did you mean 'down'"):
        stpn.transient(cycle("exp(1)", "exp(1)"), [1], "dwn")


def test_fault_injection():
    model = (
        ff.example("gas-detection")
        .with_system("S1")
        .with_scenario("drill", {"F9": 100, "F11": 50}, system="S1")
    )
    assert ff.analyze(model.under("drill"), [99, 106, 200], engine="stpn").unreliability == near(
        [0, 0.25, 1], rel=1e-7
    )
    own_law = ff.analyze(
        model.under({"F9": 0, "F11": None}), [8000], failure="GDC_Failure"
    ).unreliability
    assert own_law == near([1 - math.exp(-0.8) * math.expm1(24e-4) / 24e-4])
    external = model.under({"IC_Failure@GasDetectorC": "uniform(0,24)", "F12": 0})
    assert ff.analyze(external, [24], engine="stpn").unreliability == near([0.5])
