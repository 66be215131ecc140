"""Lifetimes as people keep them, and those of units that were not watched all their lives."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import faultflow as ff
from tests.support.comparing import near
from tests.support.sheets import Shown, as_csv, as_workbook, warnings_said

pytestmark = pytest.mark.filterwarnings("ignore::faultflow.FaultflowWarning")


def mean_life(path, **options):
    return ff.fit_file(path, families=["exp"], **options).law.mean


@pytest.mark.parametrize(
    "content",
    [
        "hours,Status (0=failed 1=running)\n100,0\n250,0\n400,1\n",
        "hours,Status (failed=0 running=1)\n100,0\n250,0\n400,1\n",
        "hours,Status [1: suspended]\n100,0\n250,0\n400,1\n",
        "hours;Censored (0 = censored, 1 = failed)\n100;1\n250;1\n400;0\n",
        "hours,Status 2=failed 1=censored\n100,2\n250,2\n400,1\n",
        "Status: 0 = failed; 1 = running\nhours,status\n100,0\n250,0\n400,1\n",
        "hours,status\n100,0\n250,0\n400,1\n\nNote: 1 means running\n",
        "hours,Reason\n100,Failure\n250,Failure\n400,PM\n",
        ">400\n100\n250\n",
        "n/a\n100\n250\n400+\n",
        "hours,frequency (Hz),n (rpm)\n100,50,3000\n250,60,1500\n>400,50,3000\n",
        "T (°C),Time to fail (h)\n85,100\n105,250\n125,400+\n",
        "hours,Operator\n100,Max\n250,Ann\n400+,Max\n",
        "Operator,hours\nMax,100\nAnn,250\nBob,400+\n",
        "Line,hours\nA,100\nB,250\nTotal line 1,350\nC,400+\n",
        "failures,survivors\n100,150\n250,250\n",
        "Number in State,State F or S,State End Time\n1,F,100\n1,F,250\n4,S,100\n",
        "Life,Status\n(h),\n100,F\n250,F\n400,S\n",
        "Life,Unit\n100:00,h\n250,h\n400+,hours\n",
        "hours,failures,survivors\n100,1,0\n130,1,4\n",
        "Pump: 1=running 0=stopped\nhours,failed\n100,1\n250,1\n400,0\n",
        "hours,status\n100,0\n250,0\n400,1\n\nStatus 1 indicates a suspension\n",
        "hours,status (CM=failure PM=suspension)\n100,CM\n250,CM\n400,PM\n",
        "hours,frequency\nh,Hz\n100,50\n250,60\n400+,50\n",
        "Unit,hours,Entry,Shift\nA,100,1,AM\nD,250,2,PM\nH,400+,3,AM\n",
        "hours,status,Load\n100,F,Total\n250,F,High\n400,S,Average\n",
        "Suspended: 1\nhours,failed\n100,1\n250,1\n400,0\n",
        "2 failed and 1 suspended\nhours,failed\n100,1\n250,1\n400,0\n",
        "hours,status (1=failed 0=removed)\n100,1\n250,1\n400,0\n",
        "Times in hours\ntime\n100\n250\n400+\n",
        "Unit,Hours\nA1,100\n\nBeta,250\nB10,400+\n",
        "0 - failure\n1 - suspension\nhours,status\n100,0\n250,0\n400,1\n",
        "Failures,Hours,Status,Age at entry\n1,100,F,-\n1,250,F,-\n0,400,S,-\n",
        "entry age,age,failed\n900,1000,1\n0,250,1\n50,450,0\n",
    ],
)
def test_two_failures_in_750_hours(content, written):
    assert mean_life(written(content)) == near(375, rel=1e-6)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("hours,Status (0=kaputt 1=läuft)\n100,0\n400,1\n", "legend .* is not understood"),
        ("hours,Status (1=failed 2=running)\n100,1\n400,0\n", "'0' says neither"),
        ("Life,Unit\n100,h\n25,days\n", "use one unit"),
        ("hours,No. of failures\n100,2\n250,7\n", "--count-column"),
        ("hours,Status (0/1 = failed/running)\n100,0\n400,1\n", "is not understood"),
        ("Unit,failures,survivors\na,100,100\nb,,300\n", "list times, or count units"),
        ("hours,status\n>300,F\n100,F\n", "its time that it did not"),
        ("hours,Meter at entry\n100,20\n250,70\n", "--entry-column"),
        ("hours,Reason\n100,Failure\n250,Upgrade\n", "mark failures or censoring"),
        ("Serial,Hours\nA,110\nStill running:,\nB,230\n", "status of the rows beneath it"),
        ("Unit;Hours\nSurvivors\nD;800\nFailures\nA;120\n", "status of the rows beneath it"),
        ("hours,Reason\n100,Leak\n250,PM\n", "mark failures or censoring"),
        ("entry age,age\n900,100\n", "lies after its time"),
    ],
)
def test_doubt_is_refused(content, words, written):
    with pytest.raises(ff.InputError, match=words):
        ff.fit_file(written(content))


def test_blanks_between_thousands_do_not_hide_the_decimal_mark(written):
    assert mean_life(written("hours;status\n1\u00a0200,5;F\n")) == near(1200.5, rel=1e-6)


@pytest.mark.parametrize("note", ["", "Censoring value: 1", "Failures are coded 0"])
def test_digits_without_a_clear_legend_are_named(note, written):
    with pytest.warns(ff.FaultflowWarning, match=f"1 is taken as failed.*{note}"):
        ff.fit_file(written(f"hours,status\n100,0\n400,1\n\n{note}"))


def test_last_rows_that_may_be_results_are_named(written):
    with pytest.warns(ff.FaultflowWarning, match="if they are results, remove them: lines 5, 7"):
        ff.fit_file(written("Unit,Hours\nA,100\nB,250\n\nBeta,2.4\n\nB10,80\n"))


def test_a_unit_without_a_time_is_named(written):
    with pytest.warns(ff.FaultflowWarning, match="line 2 is left out .* 'A1 n/a F'"):
        assert mean_life(written("Serial,Hours,Status\nA1,n/a,F\nA2,30,F\n")) == near(30, rel=1e-6)


def test_an_option_settles_any_heading(command, written):
    path = written("Nr;Laufzeit;Defekt\n7;100;1\n8;300;0\n")
    roles = ["--column", "Laufzeit=time", "--column", "Defekt=failed", "--column", "Nr=none"]
    run = command("fit", path, "--family", "exp", "--format", "json", *roles)
    assert (run.json()["pdf"], run.err) == ("exp(0.0025)", "")


def test_a_workbook_with_notes_hidden_rows_and_units_in_formats(tmp_path):
    rows = [["Life", "Status"], *([Shown(t, '0" d"'), s] for t, s in ((10, 0), (30, 1)))]
    more = {"Readme": [["Status: 0 = failed, 1 = running"], ["Version", 3]], "old": [["h"], [1]]}
    with warnings_said() as said:
        fit = ff.fit_file(as_workbook(tmp_path / "a.xlsx", rows, hidden_rows=[2], **more))
    assert fit.law.mean == near(40, rel=1e-6)
    assert "The times, and so the law, are in d" in fit.notes
    assert len([text for text in said if "hidden" in text]) == 2


def test_running_units_count_until_the_latest_date(tmp_path):
    rows = [
        ["Installed", "Removed", "Reason", "WO"],
        [date(2020, 1, 1), date(2020, 1, 11), "Failure", 41],
        [date(2020, 1, 6), None, "Running", 42],
    ]
    path = as_workbook(tmp_path / "a.xlsx", rows)
    with pytest.warns(ff.FaultflowWarning, match="counted until 2020-01-11"):
        assert mean_life(path) == near(15 * 24, rel=1e-6)
    assert mean_life(path, as_of="2020-01-16") == near(20 * 24, rel=1e-6)


def test_left_censoring_against_scipy(written):
    lives = np.round(100 * np.random.default_rng(5).weibull(2, 80), 1)
    early = lives < 50
    data = stats.CensoredData(lives[~early], left=[50] * early.sum())
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    for content in (
        "hours\n" + "\n".join("<50" if life < 50 else str(life) for life in lives),
        "hours,status\n" + "\n".join("50,left censored" if t < 50 else f"{t},F" for t in lives),
    ):
        law = ff.fit_file(written(content), families=["weibull"]).law
        assert (law.shape, law.scale) == near((shape, scale), rel=1e-4)


def test_left_truncation_against_the_profile_score():
    chance = np.random.default_rng(2)
    lives, entries = 100 * chance.weibull(2.5, 300), chance.uniform(0, 90, 300)
    lives, entries = lives[lives > entries], entries[lives > entries]

    def score(shape):
        exposure = np.sum(lives**shape - entries**shape)
        growth = np.sum(lives**shape * np.log(lives) - entries**shape * np.log(entries))
        return 1 / shape + np.log(lives).mean() - growth / exposure

    shape = optimize.brentq(score, 0.5, 10)
    scale = np.mean(lives**shape - entries**shape) ** (1 / shape)
    law = ff.fit_lifetimes(lives, entries=entries, families=["weibull"]).law
    assert (law.shape, law.scale) == near((shape, scale), rel=1e-5)


@pytest.mark.parametrize("first_seen_working", [10, 9])
def test_a_unit_is_at_risk_only_after_its_entry(first_seen_working):
    """Two units are at risk at 10, and three at 20. An interval calls for Turnbull's estimate."""
    fit = ff.fit_lifetimes(
        [10, 20, 30, 30],
        [False, False, True, True],
        entries=[0, 0, 10, 15],
        after=[first_seen_working, 20, 30, 30],
    )
    assert fit.observed[1] == near([1 / 2, 1 - 1 / 2 * 2 / 3], rel=1e-6)


DECORATIONS = ("title", "units", "serials", "speed", "total", "notes", "gap")
CODINGS = {
    "Status": ("F", "S"),
    "Failed": (1, 0),
    "Censored": ("no", "yes"),
    "State (0=failed, 1=running)": (0, 1),
    "Outcome [failure = 2; suspension = 1]": (2, 1),
}


@settings(max_examples=50)
@given(
    lives=st.lists(st.tuples(st.integers(2, 999), st.booleans()), min_size=2, max_size=8),
    decorations=st.sets(st.sampled_from(DECORATIONS)),
    status=st.sampled_from(sorted(CODINGS)),
    kind=st.sampled_from(["xlsx", ",", ";", "\t"]),
)
def test_decorations_change_nothing(lives, decorations, status, kind, tmp_path_factory):
    lives = [(1000, False), *lives]
    total = sum(life for life, _ in lives)

    def row(label, life, state, speed):
        cells = [life, state] + [speed] * ("speed" in decorations)
        return [label, *cells] if decorations & {"serials", "total"} else cells

    header = row("Serial", "Life", status, "n (rpm)")
    rows = [["Seals, 2020 to 2024"], []] * ("title" in decorations) + [header]
    rows += [row(None, "(h)", None, None)] * ("units" in decorations)
    rows += [row("A0", "n/a", CODINGS[status][0], 900)] * ("gap" in decorations)
    rows += [row(f"A{t}", t, CODINGS[status][is_open], 1500) for t, is_open in lives]
    rows += [row("Fleet total", total, None, None)] * ("total" in decorations)
    rows += [[], ["Source: work orders"]] * ("notes" in decorations)

    folder = tmp_path_factory.mktemp("lives")
    padded = [row + [None] * (len(header) - len(row)) for row in rows]
    is_book = kind == "xlsx"
    path = (
        as_workbook(folder / "a.xlsx", rows) if is_book else as_csv(folder / "a.csv", padded, kind)
    )
    failures = sum(not is_open for _, is_open in lives)
    with warnings_said() as said:
        assert mean_life(path, last_row="data") == near(total / failures, rel=1e-6)
    assert any("n/a" in text for text in said) == ("gap" in decorations)
    assert any("rpm" in text for text in said) == ("speed" in decorations)
