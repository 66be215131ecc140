import csv
import io
import subprocess
import sys

import pytest

import faultflow as ff
from tests.support.comparing import near

GAS = "example:gas-detection"


def test_analyze(command):
    data = command(
        "analyze", GAS, "--until", 8000, "--step", 3000, "--mttf", "--format", "json"
    ).json()
    assert (data["failure"], data["engine"], data["times"]) == (
        "GDS_Failure",
        "hsmp",
        [0, 3000, 6000, 8000],
    )
    assert data["unreliability"][-1] == near(0.29271047)
    assert "0.2927105" in command("analyze", GAS, "--time", 8000).out


def test_json_is_strict(command, tmp_path):
    system = ff.ModelBuilder("S")
    system.failure("Top", system.fault("A", "exp(1)", probability=0.5))
    ff.save(system.build(), tmp_path / "m")
    assert command("analyze", tmp_path / "m", "--mttf", "--format", "json").json()["mttf"] == "inf"
    measures = command("importance", tmp_path / "m", "--time", 0, "--format", "json").json()[
        "measures"
    ]
    assert measures == {"birnbaum": {"A": [1]}, "fussell-vesely": {"A": [None]}}


def test_names_stay_text_in_csv_html_and_plots(command, tmp_path):
    names = ["=1+1", "+A", "-B", "@C", '<b>&"', "$\\x$"]
    system = ff.ModelBuilder("S")
    system.failure("Top", ff.at_least(2, [system.fault(name, "exp(1)") for name in names]))
    ff.save(system.build(), tmp_path / "m")
    run = command(
        "importance", tmp_path / "m", "--time", 1, "--format", "csv", "--plot", tmp_path / "p.png"
    )
    assert [row[0] for row in csv.reader(io.StringIO(run.out))][1:] == [
        "'=1+1",
        "'+A",
        "'-B",
        "'@C",
        *names[4:],
    ]
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    assert "&lt;b&gt;&amp;&quot;" in ff.importance(system.build(), [1])._repr_html_()


def test_convert_check_and_cutsets(command, tmp_path):
    assert command("convert", GAS, tmp_path / "gas.json", "--to", "faultflow").code == 0
    assert (
        command("check", tmp_path / "gas.json", "--format", "json").json()["counts"]["faults"] == 12
    )
    listed = command("cutsets", tmp_path / "gas.json", "--max-order", 2, "--format", "json").json()
    assert sorted(map(sorted, listed["cut_sets"])) == [
        ["F10", "F11"],
        ["F10", "F12"],
        ["F11", "F9"],
        ["F12", "F9"],
    ]
    assert "pressure-tank" in command("examples").out


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["analyze", "missing.json", "--time", 1], 2, "missing.json: cannot be read"),
        (["analyze", GAS], 2, "--time"),
        (["analyze", GAS, "--time", -1], 2, "found -1"),
        (["analyze", GAS, "--time", "nan"], 2, "found nan"),
        (["analyze", GAS, "--time", 1, "--failure", "GDS_Failur"], 2, "did you mean 'GDS_Failure'"),
        (["analyze", GAS, "--time", 1, "--plot", "curve.doc"], 2, ".png"),
        (["analyze", "example:gas", "--time", 1], 2, "gas-detection"),
        (["importance", GAS, "--time", 1, "--measure", "birnbam"], 2, "did you mean 'birnbaum'"),
        (["analyze", GAS, "--until", 1e9, "--step", 1e-3], 3, "time points"),
    ],
)
def test_refusal(command, arguments, code, words):
    run = command(*arguments)
    assert (run.code, run.out) == (code, "")
    assert words in run.err


def test_help_needs_no_numerical_stack():
    probe = (
        "import sys, faultflow.cli as c\ntry: c.main(['--help'])\nfinally: "
        "assert 'numpy' not in sys.modules"
    )
    run = subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True, check=True)
    assert "analyze" in run.stdout


def test_short_help_and_completion(command):
    assert command("analyze", "-h").out == command("analyze", "--help").out
    assert "--install-completion" in command("-h").out


def test_check_counts_the_faults_that_shares_stand_for(command, tmp_path):
    path = tmp_path / "pair.yaml"
    path.write_text(
        "faults: {a: {rate: 1}, b: {rate: 1}}\n"
        "common_causes: {g: {members: [a, b], beta: 0.1}}\n"
        "failures: {top: a and b}\n"
    )
    counts = command("check", path, "--format", "json").json()["counts"]
    assert (counts["faults"], counts["common causes"]) == (3, 1)


def test_a_simulated_sweep_says_so_and_gives_its_seed(command, tmp_path):
    path = tmp_path / "one.yaml"
    path.write_text("parameters: {r: 1}\nfaults: {a: {rate: r}}\nfailures: {top: a}\n")
    asked = "sweep", path, "--vary", "r=1,2", "--time", "1", "--format", "json"
    simulated = command(*asked, "--engine", "simulate", "--seed", "7").json()
    assert (simulated["error_kind"], simulated["seed"]) == ("confidence interval", 7)
    exact = command(*asked).json()
    assert exact["error_kind"] == "computed" and "seed" not in exact


def test_varying_all_members_does_not_undo_the_setting_of_one(command, tmp_path):
    path = tmp_path / "pumps.yaml"
    path.write_text(
        "types: {Pump: {parameters: {wear: 1}, faults: {f: {rate: wear}}}}\n"
        "parts: {pump: {type: Pump, count: 2}}\n"
        "failures: {top: 'any(pump[*].f)'}\n"
    )
    one = "--set", "pump[2].wear=30"
    swept = "sweep", path, "--measure", "mttf", "--format", "json"
    for asked in (
        (*swept, *one, "--vary", "pump.wear=2"),
        ("optimize", path, *one, "--vary", "pump[*].wear=1:2", "--maximize", "mttf"),
    ):
        assert "would undo the setting of 'pump[2].wear'" in command(*asked).err
    for asked in (
        (*swept, "--vary", "pump[2].wear=30", "--vary", "pump.wear=2"),
        (*swept, *one, "--vary", "Pump.wear=2"),
        (*swept, "--set", "pump.wear=2", "--vary", "pump[2].wear=30"),
    ):
        assert command(*asked).json()["mttf"] == near([1 / 32])
