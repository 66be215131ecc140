import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy import integrate, linalg, stats

import faultflow as ff
from faultflow.examples import parallel_processors
from tests.support.comparing import near
from tests.support.dynamic_models import dynamic_model

pytestmark = pytest.mark.filterwarnings("ignore:the (dialects differ|model is nondeterministic)")
SEEDS = st.integers(0, 10**6)
TIMES = [1e-3, 0.4, 2]


def band(result):
    return [result.unreliability if result.lower is None else result.lower, result.unreliability]


@given(SEEDS, st.sampled_from(["storm", "coral"]))
def test_composition_exploration_and_the_planner_agree(seed, dialect):
    model = dynamic_model(
        seed,
        ("pand", "por", "spare", "shared", "dependency", "restriction", "mode", "delay"),
        dialect=dialect,
    )
    try:
        composed, explored = (
            ff.analyze(model, TIMES, engine=engine) for engine in ("imc", "direct")
        )
    except ff.UnsupportedError:
        assume(False)
    assert (composed.engine, explored.engine) == ("imc", "direct")
    for other in (composed, ff.analyze(model, TIMES)):
        assert band(other) == near(band(explored), rel=1e-6, floor=1e-40)


@given(seed=SEEDS)
def test_the_reductions_of_the_direct_engine_change_nothing(seed, monkeypatch):
    model = dynamic_model(
        seed, ("pand", "spare", "shared", "dependency", "restriction"), ["exp(1)"], faults=(5, 8)
    )
    reduced = ff.analyze(model, TIMES, engine="direct")
    with monkeypatch.context() as patch:
        patch.setattr("faultflow.statespace.exploration.forget", lambda *_: None)
        patch.setattr("faultflow.statespace.exploration.symmetries", lambda _: [])
        assert band(reduced) == near(
            band(ff.analyze(model, TIMES, engine="direct")), rel=1e-7, floor=1e-40
        )


@pytest.mark.parametrize(
    ("name", "published", "largest"),
    [
        ("cardiac-assist", 0.6579003, 72),
        ("cascaded-pand", 0.00135668, 266),
        ("parallel-processors", 0.0192186, 2650),
    ],
)
def test_table_1(name, published, largest):
    composed = ff.analyze(ff.example(name), [1], engine="imc")
    assert [
        composed.unreliability[0],
        ff.analyze(ff.example(name), [1]).unreliability[0],
    ] == near([published] * 2, rel=2e-6)
    assert composed.modules[0].statistics["largest_states"] <= largest


def test_row_and_column_symmetry_together():
    result = ff.analyze(parallel_processors.build(), [1], engine="direct")
    assert result.unreliability == near([0.0192186], rel=2e-6)


def test_stiff_rates_and_a_tiny_value():
    system = ff.ModelBuilder("S")
    system.gate(
        "Top",
        ff.spare(
            *(
                system.fault(f"F{at}", f"exp({rate})", dormancy=0)
                for at, rate in enumerate([1e-9, 1e6, 1e-9, 1e-9])
            )
        ),
    )
    assert ff.analyze(system.build(), [1e4]).unreliability == near(
        [stats.gamma.cdf(1e-9 * (1e4 - 1e-6), 3)], rel=1e-7
    )
    assert ff.mttf(system.build()).mttf == near(3e9)


@pytest.mark.parametrize("engine", ["imc", "direct"])
def test_a_dormant_law_with_its_phase_mapped(engine):
    system = ff.ModelBuilder("S")
    sleeper = system.fault("S", "erlang(3,2)", dormant_law="erlang(2,0.5)", phase_map=[1, 3])
    system.gate("Top", ff.spare(system.fault("P", "exp(1)"), sleeper))
    rates = np.zeros((7, 7))
    for source, target, rate in [
        (0, 1, 0.5),
        (1, 2, 0.5),
        (0, 3, 1),
        (1, 5, 1),
        (2, 6, 1),
        (3, 4, 2),
        (4, 5, 2),
        (5, 6, 2),
    ]:
        rates[source, target] = rate
    exact = linalg.expm(2 * (rates - np.diag(rates.sum(axis=1))))[0, 6]
    assert ff.analyze(system.build(), [2], engine=engine).unreliability == near([exact])
    simulated = ff.analyze(system.build(), [2], engine="simulate", seed=1)
    assert abs(simulated.unreliability[0] - exact) < 2 * simulated.error[0]


def test_a_scheduler_that_knows_the_time_beats_both_fixed_orders():
    """The surge fails both inputs, and their order decides which of two delays leads to the top."""
    system = ff.ModelBuilder("S")
    a = system.fault("A", None)
    b = system.fault("B", None)
    system.dependency("D", system.fault("Surge", "exp(1)"), [a, b])
    system.failure("Top", ff.priority_and(a, b), "exp(1)")
    system.failure("Top", ff.priority_and(b, a), "erlang(3,3)")
    result = ff.analyze(system.build(), [3])
    for pick, found in ((min, result.lower), (max, result.upper)):
        best = integrate.quad(
            lambda s, pick=pick: (
                math.exp(-s) * pick(stats.expon.cdf(3 - s), stats.gamma.cdf(3 * (3 - s), 3))
            ),
            0,
            3,
            epsabs=1e-11,
        )
        assert found == near([best[0]], rel=1e-7)
    mean = ff.mttf(system.build())
    assert mean.lower < 2 < mean.upper


def test_birnbaum_of_dynamic_gates_beneath_a_delay():
    system = ff.ModelBuilder("S")
    system.failure(
        "Top",
        ff.priority_and(system.fault("A", "exp(1)"), system.fault("B", "exp(2)")),
        "dirac(0.5)",
    )
    with pytest.warns(ff.FaultflowWarning, match="not in which order"):
        assert list(ff.cut_sets(system.build())) == [("A", "B")]
    ranks = ff.importance(system.build(), [1.5])
    assert [ranks["birnbaum"][name][0] for name in "AB"] == near([1 - math.exp(-2), 0])
    assert ranks["fussell-vesely"]["A"] == near([1])


X = stats.weibull_min(2, scale=3)
Y = stats.lognorm(0.5)


@pytest.mark.parametrize(
    ("gate", "dormancy", "integrand"),
    [
        (ff.priority_and, 1, lambda s, t: X.cdf(s) * Y.pdf(s)),
        (ff.priority_or, 1, lambda s, t: X.pdf(s) * Y.sf(s)),
        (ff.spare, 0, lambda s, t: X.pdf(s) * Y.cdf(t - s)),
        (ff.spare, 0.3, lambda s, t: X.pdf(s) * Y.cdf(t - 0.7 * s)),
        (ff.spare, 1, lambda s, t: X.pdf(s) * Y.cdf(t)),
        (ff.spare, 2, lambda s, t: X.pdf(s) * Y.cdf(t + s)),
        ("sequence", 1, lambda s, t: X.pdf(s) * Y.cdf(t - s)),
    ],
)
def test_dynamic_gates_over_general_laws(gate, dormancy, integrand):
    system = ff.ModelBuilder("S")
    x = system.fault("X", "weibull(2,3)")
    y = system.fault("Y", "lognormal(0,0.5)", dormancy=dormancy)
    if gate == "sequence":
        system.restriction("R", gate, [x, y])
    system.failure("Top", x & y if gate == "sequence" else gate(x, y), "dirac(1)")
    exact = [integrate.quad(integrand, 0, t, (t,), epsabs=0, epsrel=1e-10)[0] for t in (0.1, 4)]
    result = ff.analyze(system.build(), [1.1, 5])
    assert "simulate" not in result.engine
    assert result.unreliability == near(exact, rel=1e-6)


def test_a_shared_spare_with_uniform_laws_goes_to_state_classes():
    system = ff.ModelBuilder("S")
    shared = system.fault("S", "uniform(0,1)", dormancy=0)
    system.gate(
        "Top",
        ff.spare(system.fault("A", "uniform(0,1)"), shared)
        & ff.spare(system.fault("B", "uniform(0,1)"), shared),
    )
    result = ff.analyze(system.build(), [1])
    assert (result.engine, result.unreliability[0]) == ("stpn", near(2 / 3))


def test_a_named_engine_refuses_with_the_alternatives():
    with pytest.raises(
        ff.UnsupportedError,
        match=r"bdd engine cannot.*is a priority gate; try auto, stpn, imc, direct, simulate",
    ):
        ff.analyze(ff.example("cardiac-assist"), [1], engine="bdd")


def galileo(text, tmp_path, **options):
    (tmp_path / "tree.dft").write_text(text)
    return ff.load(tmp_path / "tree.dft", **options)


@pytest.mark.parametrize("engine", ["auto", "direct", "imc"])
def test_a_shared_spare_that_can_no_longer_fail_stays_with_its_gate(engine, tmp_path):
    text = """toplevel T; T 2of3 G A H; G wsp A S; H wsp B S; R mutex S B;
        A lambda=1 dorm=0; S lambda=1 dorm=0; B lambda=0.4 dorm=0;"""
    # The top needs A, and then either B at any time or S after A.
    survivors = integrate.quad(lambda a: math.exp(-a) * math.exp(-(1 - a)), 0, 1)[0]
    exact = (1 - math.exp(-1)) - survivors * math.exp(-0.4)
    assert ff.analyze(galileo(text, tmp_path), [1], engine=engine).unreliability[0] == near(exact)


def test_a_spare_that_can_no_longer_fail_is_still_claimed(tmp_path):
    text = "toplevel G; G wsp A P C; P por X Y;" + "".join(
        f"{name} lambda=1 dorm=1;" for name in "AXYC"
    )
    exact = (1 - math.exp(-1)) ** 2 * (1 - math.exp(-2)) / 2
    assert ff.analyze(galileo(text, tmp_path), [1]).unreliability[0] == near(exact)


def test_a_shared_spare_ties_with_the_gate_that_holds_it(tmp_path):
    text = "toplevel T; T and P H; P pand G S; G wsp A S; H wsp B S;" + "".join(
        f"{n} lambda=1 dorm=1;" for n in "ABS"
    )
    with pytest.raises(ff.UnsupportedError, match=r"can fail in one step.*through 'S'"):
        ff.analyze(galileo(text, tmp_path), [1], engine="imc")


def test_gates_still_compete_for_a_spare_that_can_no_longer_fail(tmp_path):
    text = """toplevel T; T or G Never; Never pand H Z; G wsp A S; H wsp B S; S por X Y;
        A lambda=1 dorm=1; B lambda=1 dorm=1; X lambda=1e-12 dorm=1; Y lambda=50 dorm=1; Z lambda=0 dorm=1;"""
    # S all but never fails, so G fails only if B has taken S before A fails.
    exact = (1 - math.exp(-1)) ** 2 / 2
    assert ff.analyze(galileo(text, tmp_path), [1], engine="direct").unreliability[0] == near(exact)
