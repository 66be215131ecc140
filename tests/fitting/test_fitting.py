import re
from datetime import date

import numpy as np
import openpyxl
import pytest
from scipy import integrate, stats

import faultflow as ff
from tests.support.comparing import near


@pytest.mark.parametrize(
    ("statistics", "published"),
    [
        ({"p95": 7042.25}, [0.000673629]),
        ({"p5": 0.166667, "p95": 9.09091}, [10.7895, 0.253289, -0.515452]),
        ({"p5": 0.490196, "p95": 0.558659, "mean": 0.52356}, [-2.85884, 6.1204, 96.0395, -8.90495]),
    ],
)
def test_table_3_follows_from_its_statistics(statistics, published):
    numbers = [
        float(text) for text in re.findall(r"-?\d+\.\d{8,}", ff.fit_percentiles(**statistics).pdf)
    ]
    assert numbers == near(published, rel=1e-4)


@pytest.mark.parametrize("unit", [1e-4, 1, 1e6])
@pytest.mark.parametrize(
    "given",
    [
        {"p5": 1, "p95": 9, "mean": 4},
        {"p5": 1, "p95": 2, "mean": 3},
        {"p5": 1, "mean": 2},
        {"p95": 3, "mean": 1},
    ],
)
def test_percentiles_are_met_in_any_unit(given, unit):
    law = ff.fit_percentiles(**{name: value * unit for name, value in given.items()}).law
    cuts = [0, *sorted(given.values()), 100, np.inf]
    mass = {
        high: integrate.quad(lambda x: unit * float(law.pdf(x * unit)), 0, high, points=cuts[1:-2])[
            0
        ]
        for high in cuts[1:-1]
    }
    for name in given.keys() - {"mean"}:
        assert mass[given[name]] == near(int(name[1:]) / 100)
    assert law.mean == near(given["mean"] * unit)


@pytest.mark.parametrize("cv", [0.03, 0.11, 0.5, 0.8, 1, 3])
def test_mean_and_variation(cv):
    law = ff.fit_moments(50, cv).law
    first, second = (
        integrate.quad(
            lambda x, n=n: n * x ** (n - 1) * law.sf(x), 0, 3e4, points=[40, 50, 60, 300], limit=200
        )[0]
        for n in (1, 2)
    )
    assert (first, np.sqrt(second - first**2) / first) == near((50, cv), rel=1e-4)


def test_censored_lifetimes_against_scipy():
    times = stats.weibull_min.rvs(2.5, scale=4e4, size=600, random_state=1)
    censored = times > 5e4
    times = np.minimum(times, 5e4)
    shape, _, scale = stats.weibull_min.fit(
        stats.CensoredData.right_censored(times, censored), 2, floc=0, scale=4e4
    )
    fit = ff.fit_lifetimes(times, censored)
    assert (fit.law.shape, fit.law.scale) == near((shape, scale), rel=1e-4)
    assert fit.goodness[0]["ks_distance"] < 0.04 < fit.goodness[-1]["ks_distance"]


@pytest.mark.parametrize(
    "content",
    [
        "time,censored\n10.5,0\n1200,1\n30,0\n",
        "\ufeffPump data 2024;;\r\n;;\r\nAge "
        "(h);Status;\r\n10,5;F;\r\n1.200;S;\r\n30;failed;\r\n;;\r\n",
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
    found = command(
        "fit", written("time,failed,count\n10,1,2\n40,0,2\n"), "--family", "exp", "--format", "json"
    )
    assert found.json()["pdf"] == "exp(0.02)"
    assert (
        command("fit", "--p5", 10, "--p95", 11, "--mean", 1).code
        == command("fit", "--cv", 1).code
        == 2
    )


LIVES = [120, 340, 95, 780]


@pytest.mark.filterwarnings("ignore::faultflow.errors.FaultflowWarning")
@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("S/N,hours\n1001,120\n1002,340\n1003,95\n1004,780\n", "the columns 'S/N' are not used"),
        ("hours,cycle count\n120,7\n340,2\n95,9\n780,4\n", "'cycle count' are not used"),
        (
            "hours,comment\n120,seal\n340,end of life\n95,seal\n780,bearing\n",
            "Columns used: 'hours'",
        ),
        ("hours\n120 h\n340\n95\n780\n", "Columns used: 'hours'"),
        ("unit,hours\n#1,120\n#2,340\nP3,95\nP4,780\n", "'unit' are not used"),
        (
            "unit,hours\nA,120\nB,340\nSubtotal,460\nC,95\nD,780\nTotal:,1335\n",
            "line 7 is left out as a summary",
        ),
        ("Pump life\nhours\n120\n# a remark\n340\n95\n780\n", "line 4 is left out as a comment"),
    ],
)
def test_every_row_and_column_is_used_or_named(written, content, note):
    fit = ff.fit_file(written(content), families=["exp"])
    assert fit.law.mean == near(np.mean(LIVES), rel=1e-6)
    assert any(note in line for line in fit.notes)


@pytest.mark.parametrize(
    ("content", "question", "answer"),
    [
        (
            "n,hours\n1,120\n2,340\n3,95\n4,780\n",
            "count units, or number the rows",
            {"count_column": "none"},
        ),
        ("hours\n120\n340\n95\n780\n1335\n", "6: this is the sum", {"last_row": "total"}),
        ("a,b\n5,120\n9,340\n7,95\n3,780\n", "--time-column", {"time_column": "b"}),
    ],
)
@pytest.mark.filterwarnings("ignore::faultflow.errors.FaultflowWarning")
def test_in_doubt_it_asks(written, content, question, answer):
    with pytest.raises(ff.InputError, match=question):
        ff.fit_file(written(content))
    assert ff.fit_file(written(content), families=["exp"], **answer).law.mean == near(
        np.mean(LIVES), rel=1e-6
    )


def test_lives_between_dates_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [
        ["Installed", "Removed"],
        [date(2020, 1, 1), date(2020, 1, 11)],
        [date(2020, 2, 1), None],
    ]:
        book.active.append(row)
    book.save(tmp_path / "lives.xlsx")
    with pytest.raises(ff.InputError, match="3: it has no end date"):
        ff.fit_file(tmp_path / "lives.xlsx")
    assert ff.fit_file(tmp_path / "lives.xlsx", as_of="2020-03-01").law.mean == near(
        39 * 24, rel=1e-6
    )


def test_a_date_that_can_be_read_in_two_ways(written):
    path = written("start,end\n01/02/2020,01/03/2020\n")
    with pytest.raises(ff.InputError, match="--date-order"):
        ff.fit_file(path)
    means = [ff.fit_file(path, date_order=order).law.mean for order in ("dmy", "mdy")]
    assert means == near([29 * 24, 24], rel=1e-6)


def test_intervals_against_scipy(written):
    lives = 100 * np.random.default_rng(3).weibull(2, 200)
    bounds = [
        (25 * (life // 25), 25 * (life // 25) + 25) if life < 150 else (150, np.inf)
        for life in lives
    ]
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(interval=bounds), floc=0)
    fit = ff.fit_file(
        written("lower,upper\n" + "".join(f"{a},{b}\n" for a, b in bounds)), families=["weibull"]
    )
    assert (fit.law.shape, fit.law.scale) == near((shape, scale), rel=1e-4)
    assert fit.observed[1][1] == near(np.mean(lives < 50), rel=0, floor=1e-6)


def test_the_interval_of_a_rate_is_where_the_likelihood_has_fallen_by_the_quantile():
    (rate,) = ff.fit_lifetimes(LIVES, families=["exp"], confidence=0.9).parameters
    falls = [
        4 * (ratio - 1 - np.log(ratio))
        for ratio in np.array([rate["lower"], rate["upper"]]) * np.mean(LIVES)
    ]
    assert falls == near([stats.chi2.ppf(0.9, 1) / 2] * 2, rel=1e-5)
    assert rate["lower"] < rate["estimate"] < rate["upper"]


def test_the_intervals_of_a_large_sample_are_those_of_the_normal_approximation():
    logs = np.random.default_rng(1).normal(3, 0.5, 4000)
    mu, sigma = ff.fit_lifetimes(np.exp(logs), families=["lognormal"]).parameters
    half_width = 1.96 * logs.std() / 4000**0.5
    assert (mu["lower"], mu["upper"]) == near(
        (logs.mean() - half_width, logs.mean() + half_width), rel=0, floor=2e-5
    )
    assert sigma["upper"] - sigma["lower"] == near(2**0.5 * half_width, rel=1e-3)
