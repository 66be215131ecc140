"""PFH counts every fault whose repair is not called for when it occurs."""

import math

import numpy as np
import pytest
from scipy import integrate, linalg

import faultflow as ff
from tests.support.comparing import near
from tests.support.texts import model_from

pytestmark = pytest.mark.filterwarnings("ignore:a fault with only a", "ignore:PFDavg is")
END = 10.0


def mean_of(function):
    return integrate.quad(function, 0, END, epsabs=0, epsrel=1e-11)[0] / END


def shown_down(t):
    """The unavailability of the fault `shown`."""
    return 0.2 * -math.expm1(-t)


def fails(t):
    """The density of the fault `relay`."""
    return 0.1 * math.exp(-0.1 * t)


def sharing_a_load():
    """The relay ages twice as fast while `shown` is down. The states are by (relay, shown)."""
    rates = np.array([[0, 0.2, 0.1, 0], [0.8, 0, 0, 0.2], [0, 0, 0, 0.2], [0, 0, 0.8, 0]])
    generator = rates - np.diag(rates.sum(axis=1))
    return mean_of(lambda t: 0.2 * linalg.expm(generator * t)[0, 1])


FAULTS = "faults: {relay: {rate: 0.1}, shown: {rate: 0.2, mttr: 1.25}, given: {probability: 0.3}}\n"
CASES = [
    ("top: relay", mean_of(fails)),
    ("failures: {f: relay or shown}", mean_of(lambda t: fails(t) * (1 - shown_down(t)))),
    ("failures: {f: relay and shown}", mean_of(lambda t: fails(t) * shown_down(t))),
    ("failures: {f: relay or given}", 0.7 * mean_of(fails)),
    ("failures: {f: relay and given}", 0.3 * mean_of(fails)),
    ("failures: {f: {when: relay, delay: dirac(2)}}", -math.expm1(-0.8) / END),
    (
        "failures: {f: relay and shown}\nmodes: {m: {faults: [relay], when: shown, speed: 2}}",
        sharing_a_load(),
    ),
]


@pytest.mark.parametrize("engine", ["auto", "simulate"])
@pytest.mark.parametrize(("logic", "pfh"), CASES)
def test_a_fault_without_repair_counts(logic, pfh, engine):
    rtol = 0.02 if engine == "simulate" else None
    found = ff.sil(model_from(FAULTS + logic), END, engine=engine, seed=1, rtol=rtol)
    assert found.pfh == near(pfh, rel=0.1 if engine == "simulate" else 1e-6)
    assert abs(found.pfh - pfh) <= 2 * found.pfh_error + 1e-10 * pfh
    assert found.sil_high_demand == 0


@pytest.mark.parametrize(
    ("text", "failures"),
    [
        ("faults: {a: {law: 'weibull(2, 10)', replace: {age: 20}}}", 1 - 1 / math.e),
        ("faults: {a: {law: 'weibull(0.3, 10)', replace: {age: 20}}}", 1 - 1 / math.e),
        ("faults: {a: {rate: 0.1, test: {every: 1, coverage: 0}}}", 1 - 1 / math.e),
        ("faults: {a: {probability: 'exponential(0.1, time)'}}", 1 - 1 / math.e),
        (
            "faults: {a: {rate: 0.1}}\ninspections: {i: {inputs: [a], every: 6}}",
            2 - math.exp(-0.6) - math.exp(-0.4),
        ),
        (
            "faults: {a: {law: dirac(5)}, b: {rate: 0.2, mttr: 1.25}}\nfailures: {f: a and b}",
            shown_down(5),
        ),
    ],
)
def test_other_faults_that_wait_count_too(text, failures):
    assert ff.sil(model_from(text), END).pfh == near(failures / END)


def test_faults_that_a_random_inspection_finds_count_in_the_long_run():
    model = model_from("faults: {a: {rate: 0.1}}\ninspections: {i: {inputs: [a], every: exp(0.4)}}")
    assert ff.sil(model).pfh == near(0.1 * 0.8)


@pytest.mark.parametrize(
    "fault", ["{rate: 1e-9}", "{rate: 1e-9, test: {every: 100, coverage: 0.9}}"]
)
def test_the_long_run_of_what_stays_for_good_has_no_band(fault):
    model = model_from(
        f"faults: {{a: {fault}, b: {{rate: 1e-7, test: {{every: 100}}}}}}\nfailures: {{f: a and b}}"
    )
    with pytest.warns(ff.FaultflowWarning) as warned:
        found = ff.sil(model)
    assert any("no SIL band; give --until" in str(one.message) for one in warned)
    assert (found.sil_low_demand, found.sil_high_demand) == (None, None)
    assert ff.sil(model, "10 y").sil_low_demand == 4


@pytest.mark.parametrize(
    ("rate", "is_near"), [(0.985e-7, False), (0.995e-7, True), (1.005e-7, True), (1.015e-7, False)]
)
def test_a_value_near_the_edge_of_a_band_is_pointed_out(rate, is_near, recwarn):
    found = ff.sil(model_from(f"faults: {{a: {{rate: {rate}, test: {{every: 100}}}}}}"))
    assert any("within 1% of 1e-07" in str(one.message) for one in recwarn) == is_near
    assert any("within 1%" in text for text in found.assumptions) == is_near
    assert found.sil_high_demand == (3 if rate < 1e-7 else 2)
