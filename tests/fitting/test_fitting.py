import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import faultflow as ff


@pytest.mark.parametrize(
    ("statistics", "published"),
    [
        ({"p95": 7042.25}, [0.000673629]),
        ({"p5": 0.166667, "p95": 9.09091}, [10.7895, 0.253289, -0.515452]),
        ({"p5": 0.490196, "p95": 0.558659, "mean": 0.52356}, [-2.85884, 6.1204, 96.0395, -8.90495]),
    ],
)
def test_table_3_follows_from_its_statistics(statistics, published):
    numbers = [float(text) for text in re.findall(r"-?\d+\.\d{8,}", ff.fit_percentiles(**statistics).pdf)]
    assert_allclose(numbers, published, rtol=1e-4)


@pytest.mark.parametrize("unit", [1e-4, 1, 1e6])
@pytest.mark.parametrize(
    "given",
    [{"p5": 1, "p95": 9, "mean": 4}, {"p5": 1, "p95": 2, "mean": 3}, {"p5": 1, "mean": 2}, {"p95": 3, "mean": 1}],
)
def test_percentiles_are_met_in_any_unit(given, unit):
    law = ff.fit_percentiles(**{name: value * unit for name, value in given.items()}).law
    cuts = [0, *sorted(given.values()), 100, np.inf]
    mass = {
        high: integrate.quad(lambda x: unit * float(law.pdf(x * unit)), 0, high, points=cuts[1:-2])[0]
        for high in cuts[1:-1]
    }
    for name in given.keys() - {"mean"}:
        assert mass[given[name]] == pytest.approx(int(name[1:]) / 100)
    assert law.mean == pytest.approx(given["mean"] * unit)


@pytest.mark.parametrize("cv", [0.03, 0.11, 0.5, 0.8, 1, 3])
def test_mean_and_variation(cv):
    law = ff.fit_moments(50, cv).law
    first, second = (
        integrate.quad(lambda x, n=n: n * x ** (n - 1) * law.sf(x), 0, 3e4, points=[40, 50, 60, 300], limit=200)[0]
        for n in (1, 2)
    )
    assert (first, np.sqrt(second - first**2) / first) == pytest.approx((50, cv), rel=1e-4)


def test_censored_lifetimes_against_scipy():
    times = stats.weibull_min.rvs(2.5, scale=4e4, size=600, random_state=1)
    censored, times = times > 5e4, np.minimum(times, 5e4)
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(times, censored), 2, floc=0, scale=4e4)
    fit = ff.fit_lifetimes(times, censored)
    assert (fit.law.shape, fit.law.scale) == pytest.approx((shape, scale), rel=1e-4)
    assert fit.goodness[0]["ks_distance"] < 0.04 < fit.goodness[-1]["ks_distance"]


@pytest.mark.parametrize(
    "content",
    [
        "time,censored\n10.5,0\n1200,1\n30,0\n",
        "\ufeffPump data 2024;;\r\n;;\r\nAge (h);Status;\r\n10,5;F;\r\n1.200;S;\r\n30;failed;\r\n;;\r\n",
        "sep=;\nhours;failed\n10,5;TRUE\n1 200;FALSE\n30;TRUE\n",
        "Lifetime\tEvent\n10.5\t1\n1,200\t0\n3e1\t1\n".encode("utf-16"),
        "10.5\n1200+\n30\n",
        '"Time to failure","Suspended"\n"10.5",""\n"1,200.0","x"\n"30",""\n',
    ],
)
def test_csv_as_spreadsheets_save_it(written, content):
    assert ff.read_lifetimes(written(content))[:2] == ([10.5, 1200, 30], [False, True, False])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time;x\n1,200;a\n2,300;b\n", "2: '1,200' may have a decimal mark"),
        ("10,1\n20,0\n", "failures or censoring"),
        ("time,status\n10,F\n20,maybe\n", "3: 'maybe'"),
        ("time,status\n10,F\n-3,F\n", "3: expected a positive number"),
        ("time,censored\n10,5,0\n", "2: it has more cells"),
    ],
)
@pytest.mark.filterwarnings("ignore:the columns")
def test_ambiguous_csv_is_refused(written, content, message):
    with pytest.raises(ff.InputError, match=message):
        ff.read_lifetimes(written(content))


def test_the_command(command, written):
    found = command("fit", written("time,failed,count\n10,1,2\n40,0,2\n"), "--family", "exp", "--format", "json")
    assert found.json()["pdf"] == "exp(0.02)"
    assert command("fit", "--p5", 10, "--p95", 11, "--mean", 1).code == command("fit", "--cv", 1).code == 2
