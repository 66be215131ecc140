import math

import numpy as np
import pytest
from hypothesis import given
from scipy import integrate, stats

import faultflow as ff
from tests.support import flat_chain
from tests.support.comparing import near
from tests.support.random_models import models

TIMES = [1e-4, 0.5, 4]


@given(models(most_faults=5))
def test_the_error_estimate_holds_against_a_flat_chain(model):
    result = ff.analyze(model, TIMES)
    exact = flat_chain.unreliability(model, TIMES)
    assert np.all(np.abs(result.unreliability - exact) <= result.error)
    assert np.all(result.error <= 1e-6 * exact)


@given(models(most_faults=5))
def test_importance_follows_the_definitions(model):
    ranks = ff.importance(model, TIMES)
    cuts = flat_chain.minimal_cut_sets(model)
    assert sorted(map(sorted, ff.cut_sets(model))) == sorted(map(sorted, cuts))
    names = {fault.name for fault in model.faults}
    alone = {cut: flat_chain.unreliability(model, TIMES, never=names - cut) for cut in cuts}
    for name in names:
        given_it, without = (
            flat_chain.unreliability(model, TIMES, **{how: [name]}) for how in ("at_once", "never")
        )
        assert ranks["birnbaum"][name] == near(
            given_it - without, rel=1e-6, floor=1e-13 * given_it.max()
        )
        share = sum(p for cut, p in alone.items() if name in cut) / sum(alone.values())
        assert ranks["fussell-vesely"][name] == near(share, rel=1e-6)


def test_gas_detection_whatever_the_step():
    model = ff.example("gas-detection")
    for times in ([8000], ff.time_grid(8000, 2), ff.time_grid(8000, 3000)):
        assert ff.analyze(model, times).unreliability[-1] == near(0.29271047, rel=1e-7)
    assert [ff.cut_sets(model, max_order=order).count for order in (1, 2, 3, 4)] == [0, 4, 4, 20]


def test_pressure_tank_ranks_relay_k2_first():
    ranks = ff.importance(ff.example("pressure-tank"), [0, 1])
    assert [ranks.ranking(measure)[0] for measure in ranks] == ["K2", "K2"]
    assert math.isnan(ranks["fussell-vesely"]["K2"][0])


def test_birnbaum_through_a_bounded_delay_with_a_bounded_sibling():
    system = ff.ModelBuilder("S")
    system.failure(
        "Top", system.fault("A", "exp(1)") | system.fault("B", "uniform(0,2)"), "uniform(1,3)"
    )
    times = [0.5, 1.5, 3, 4.9, 5.5]
    expected = [
        integrate.quad(lambda y: (1 - y / 2) / 2, *np.clip([t - 3, t - 1], 0, 2))[0] for t in times
    ]
    assert ff.importance(system.build(), times)["birnbaum"]["A"] == near(expected, rel=1e-6)


def test_a_wide_vote_counts_instead_of_listing():
    system = ff.ModelBuilder("S")
    system.failure("Top", ff.at_least(150, [system.fault(f"F{at}", "exp(1)") for at in range(200)]))
    model = system.build()
    p = -np.expm1(-np.array([0.2, 2]))
    assert ff.analyze(model, [0.2, 2]).unreliability == near(stats.binom.sf(149, 200, p), rel=1e-9)
    ranks = ff.importance(model, [0.2, 2])
    assert ranks["birnbaum"]["F7"] == near(stats.binom.pmf(149, 199, p), rel=1e-9)
    assert ranks["fussell-vesely"]["F7"] == near(0.75, rel=1e-9)
    assert ff.cut_sets(model, count_only=True).count == math.comb(200, 150)
    with pytest.raises(ff.LimitError, match="--count"):
        ff.cut_sets(model)


def test_a_chain_two_thousand_failures_deep():
    system = ff.ModelBuilder("S")
    last = system.fault("F", "exp(1)")
    for at in range(2000):
        last = system.failure(f"E{at}", last | system.fault(f"F{at}", "exp(1)"))
    model = system.build()
    assert ff.analyze(model, [1e-3]).unreliability == near([-math.expm1(-2.001)])
    assert ff.importance(model, [1e-3])["birnbaum"]["F"] == near([math.exp(-2)])
    assert len(ff.cut_sets(model).cut_sets) == 2001


@pytest.mark.parametrize(("probability", "expected"), [(1, 1.5 + 12), (0.999999, math.inf)])
def test_mean_time_to_failure(probability, expected):
    system = ff.ModelBuilder("S")
    pair = system.failure(
        "Pair", system.fault("A", "exp(1)") & system.fault("B", "exp(1)"), "uniform(0,24)"
    )
    system.failure("Top", pair.propagated(probability))
    assert ff.mttf(system.build()).mttf == near(expected, rel=1e-7)


def test_a_tolerance_out_of_reach_is_said():
    with pytest.warns(ff.FaultflowWarning, match="not reached"):
        ff.analyze(ff.example("gas-detection"), [8000], rtol=1e-15)


def test_a_long_chain_of_fixed_delays():
    system = ff.ModelBuilder("Chain")
    depth = 60
    times = np.array([0.05, 0.1, 2.35, 6, 40])
    last = system.fault("F0", "exp(0.01)")
    for at in range(1, depth + 1):
        last = system.failure(f"E{at}", last | system.fault(f"F{at}", "exp(0.01)"), "dirac(0.1)")
    shifts = 0.1 * np.minimum(depth + 1 - np.arange(depth + 1), depth)
    exposures = 0.01 * np.maximum(times - shifts[:, None], 0)
    model = system.build()
    assert ff.analyze(model, times).unreliability == near(
        -np.expm1(-exposures.sum(axis=0)), rel=1e-6
    )
    birnbaum = ff.importance(model, times, ["birnbaum"])["birnbaum"]["F30"]
    assert birnbaum == near(
        (times >= shifts[30]) * np.exp(exposures[30] - exposures.sum(axis=0)), rel=1e-6
    )


def test_importance_does_not_depend_on_which_times_are_asked_for():
    model = ff.example("gas-detection")
    late = [30, 8000]
    few, all_of_them = (ff.importance(model, times) for times in ([0, *late], [0, 1e-3, *late]))
    for measure in ("birnbaum", "fussell-vesely"):
        for fault, values in few[measure].items():
            assert values == near(all_of_them[measure][fault][[0, 2, 3]], rel=1e-6, nan_ok=True)
