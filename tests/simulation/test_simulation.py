import math
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import faultflow as ff
from faultflow import limits, stpn
from faultflow.planning.answering import answer
from faultflow.questions import FirstFailure, Options
from faultflow.simulation import net_rewards
from faultflow.simulation.batches import Experiment
from faultflow.simulation.intervals import binomial_interval
from faultflow.support.parallel import LocalWorkers
from tests.importers.test_net_files import NET
from tests.support.comparing import near
from tests.support.dynamic_models import GENERAL, dynamic_model

pytestmark = pytest.mark.filterwarnings(
    "ignore:the (dialects|model is nondeterministic|simulation takes one order)"
)
FAMILIES = {
    "Markovian": {},
    "coral": {
        "dialect": "coral",
        "features": ("spare", "shared", "dependency", "mode", "restriction"),
    },
    "general laws": {
        "laws": GENERAL,
        "features": ("pand", "por", "spare", "delay", "draw"),
        "faults": (2, 4),
    },
    "first failure": {"repairs": ["exp(2)"], "faults": (3, 4)},
    "availability": {"repairs": ["exp(2)", "erlang(2,3)"], "faults": (3, 4)},
}


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.slow
def test_exact_engines_fall_inside_the_intervals_at_the_stated_rate(family, monkeypatch):
    monkeypatch.setattr(Experiment, "batch_size", lambda *_: 4000)
    monkeypatch.setattr("faultflow.planning.registry._MANY_CLASSES", 100)
    is_point = family == "availability"
    misses = []
    cases = 0
    for seed in range(50):
        model = dynamic_model(seed, **FAMILIES[family])
        try:
            exact = ff.availability(model, [1.3], engine="direct") if is_point else _exact(model)
            experiment = Experiment(model, "Top", is_point)
        except (ff.UnsupportedError, ff.LimitError):
            continue
        most = (exact.unavailability if is_point else exact.unreliability)[0]
        (value,), (lower,), (upper,) = binomial_interval(experiment.plain(np.array([1.3]), (seed,)))
        nearest = np.clip(value, most if exact.lower is None else exact.lower[0], most)
        cases = cases + 1
        misses += [seed] if not lower <= nearest <= upper else []
        assert abs(nearest - value) <= upper - lower, seed
    assert cases >= 25
    assert len(misses) <= stats.binom.ppf(0.995, cases, 0.05), misses


def _exact(model, time=1.3):
    """The planner's answer, with no falling back on the simulator."""
    options = Options(rtol=1e-5, may_simulate=False)
    found = answer(model, ["Top"], FirstFailure(np.array([time])), options)[0].leading
    lower = found.band.lower if found.band else None
    return SimpleNamespace(unreliability=found.value, error=found.error, lower=lower)


@pytest.mark.parametrize("family", ["Markovian", "general laws"])
def test_importance_sampling_is_unbiased_on_rare_failures(family):
    errors = []
    for seed in range(14):
        model = dynamic_model(
            seed,
            **{
                **FAMILIES[family],
                "features": ("spare", "shared", "dependency", "draw", "outcome"),
                "faults": (3, 4),
                "laws": ["exp(1)", "erlang(2,1)"]
                if family == "Markovian"
                else ["uniform(0,2)", "exp(1)"],
            },
        )
        try:
            exact = _exact(model, 1e-4)
        except (ff.UnsupportedError, ff.LimitError):
            continue
        found = ff.analyze(model, [1e-4], engine="simulate", seed=seed, rtol=0.05)
        errors += (
            [(found.unreliability[0] - exact.unreliability[0]) / (found.error[0] + exact.error[0])]
            if exact.lower is None
            else []
        )
    assert len(errors) >= 8
    assert max(map(abs, errors)) < 2
    assert abs(np.mean(errors)) < 0.5


def test_a_rare_failure_over_a_grid():
    system = ff.ModelBuilder("S")
    system.failure(
        "Top", ff.at_least(8, [system.fault(f"F{at}", "weibull(1.5,100)") for at in range(12)])
    )
    times = ff.time_grid(10, 1)
    found = ff.analyze(system.build(), times, engine="simulate", seed=1, rtol=0.05)
    exact = stats.binom.sf(7, 12, -np.expm1(-((times / 100) ** 1.5)))
    assert np.all(np.abs(found.unreliability - exact) <= 2 * found.error)
    assert np.all(found.error <= 0.05 * found.unreliability)


def test_a_rare_failure_with_repair_by_splitting():
    system = ff.ModelBuilder("S")
    system.gate(
        "Top",
        ff.at_least(4, [system.fault(f"F{at}", "exp(0.005)", repair="exp(1)") for at in range(4)]),
    )
    found = ff.analyze(system.build(), [20], engine="simulate", seed=1, rtol=0.2)
    exact = ff.analyze(system.build(), [20]).unreliability
    assert "splitting" in found.modules[0].detail
    assert abs(found.unreliability - exact) <= 2 * found.error < exact < 1e-7


def test_rules_are_simulated_too():
    found = ff.analyze(ff.example("ring-network"), [87_600], engine="simulate", seed=1, rtol=0.1)
    enclosed = ff.reliability_bounds(ff.example("ring-network"), [87_600], max_failed=4)
    assert found.lower - found.error < enclosed.upper
    assert found.upper + found.error > enclosed.lower


def test_no_failure_seen_is_no_proof_of_safety(monkeypatch):
    monkeypatch.setattr(limits, "SIMULATION_WORK", 10**7)
    system = ff.ModelBuilder("S")
    a = system.fault("A", "exp(1)")
    system.gate("Top", ff.priority_and(system.failure("Later", a, "exp(1)"), a))
    with pytest.warns(ff.FaultflowWarning, match="ended before"):
        found = ff.analyze(system.build(), [1], engine="simulate", seed=1)
    assert found.unreliability[0] == found.lower[0] == 0 < found.upper[0] < 1e-4


def test_auto_falls_back_and_names_the_module():
    system = ff.ModelBuilder("S")
    shared = system.fault("S", "weibull(1,1)", dormancy=0)
    pair = system.gate(
        "Pair",
        ff.spare(system.fault("A", "exp(1)"), shared)
        | ff.spare(system.fault("B", "exp(1)"), shared),
    )
    system.failure("Top", pair, "dirac(1)")
    with pytest.warns(
        ff.FaultflowWarning, match="module 'Pair'.*weibull.*simulated|every simulated run failed"
    ):
        found = ff.analyze(system.build(), [2], seed=1)
        mean = ff.mttf(system.build(), seed=1)
    assert (found.engine, "'Pair'" in found.modules[0].detail) == ("simulate", True)
    assert abs(found.unreliability[0] - stats.gamma.cdf(2, 2)) < 2 * found.error[0] < 0.03
    assert abs(mean.mttf - 2) < 2 * mean.error


def test_negation_and_downtime():
    system = ff.ModelBuilder("S")
    system.gate(
        "Odd", system.fault("A", "exp(1)") & ~system.fault("B", "dirac(0)", probability="time / 2")
    )
    found = ff.analyze(system.build(), [1], engine="simulate", seed=1)
    assert abs(found.unreliability[0] + math.expm1(-1) / 2) < 2 * found.error[0]
    system = ff.ModelBuilder("S")
    system.gate("Top", system.fault("A", "dirac(1)", repair="dirac(0.5)"))
    periodic = ff.availability(system.build(), [1.2, 2.6], engine="simulate", seed=1)
    assert [*periodic.unavailability, *periodic.downtime] == near([1, 1, 0.2, 0.6])


@pytest.mark.parametrize("cumulative", [False, True])
def test_a_net_against_its_state_classes(cumulative):
    found = net_rewards(NET, [1, 4], ["a", "c"], cumulative=cumulative, seed=1)
    exact = stpn.transient(NET, [1, 4], ["a", "c"], cumulative=cumulative)
    for reward in "ac":
        assert np.all(np.abs(found[reward] - exact[reward]) <= 2 * found.error[reward])
    assert found.error["a"].max() < 0.011 * found["a"].max()


def test_a_trace_of_a_scenario():
    model = (
        ff.example("gas-detection")
        .with_system("S1")
        .with_scenario("drill", {"F9": 100, "F11": 50}, system="S1")
    )
    rows = ff.trace(model, 200, scenario="drill", seed=1).to_pandas().set_index("event")
    assert (rows.time["F11"], rows.time["IC_Failure"], rows.serial["F9"]) == (
        50,
        100,
        "S1/InitiatorC",
    )
    assert 100 < rows.time["GDS_Failure"] == rows.time["GDC_Failure"] < 124


def studies(executor):
    model = ff.example("pumping-station")
    simulated = ff.analyze(
        ff.example("gas-detection"),
        [100, 8000],
        engine="simulate",
        seed=7,
        rtol=0.005,
        executor=executor,
    )
    return simulated.to_dict(), ff.uncertainty(
        model, [2000], samples=6, seed=7, executor=executor
    ).to_dict()


def test_the_same_seed_gives_the_same_result_on_any_workers():
    alone = studies(LocalWorkers(1))
    for executor in (LocalWorkers(2, patience=0), ProcessPoolExecutor(3, get_context("spawn"))):
        with executor:
            assert studies(executor) == alone
    with ThreadPoolExecutor(2) as threads:
        assert (
            ff.analyze(
                ff.example("gas-detection"),
                [100, 8000],
                engine="simulate",
                seed=7,
                rtol=0.005,
                executor=threads,
            ).to_dict()
            == alone[0]
        )
