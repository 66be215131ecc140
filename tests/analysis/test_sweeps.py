import numpy as np
import pytest
from scipy import stats

import faultflow as ff
from tests.support.comparing import near


def single(uncertainty="lognormal(-5,0.5)"):
    system = ff.ModelBuilder("S")
    system.parameter("rate", 0.01, uncertainty)
    system.parameter("factor", 1)
    system.parameter("total", "rate * factor")
    system.failure("Top", system.fault("A", "exp(total)"))
    return system.build()


def test_a_sweep_covers_every_combination():
    found = ff.sweep(single(), {"rate": [0.1, 0.2], "factor": [1, 3]}, [1, 2])
    assert found.values == near(-np.expm1(-np.outer([0.1, 0.3, 0.2, 0.6], [1, 2])), rel=1e-7)
    assert list(found.to_pandas().columns) == ["rate", "factor", "time", "unreliability", "error"]


def test_percentiles_follow_those_of_the_parameter():
    found = ff.uncertainty(single(), [10], samples=400, seed=1)
    for percentile in (5, 50, 95):
        assert found[percentile] == near(
            [-np.expm1(-10 * stats.lognorm.ppf(percentile / 100, 0.5, scale=np.exp(-5)))], rel=0.02
        )


def test_invalid_samples_are_counted_and_left_out():
    with pytest.warns(ff.FaultflowWarning, match="10 of 100 samples.*must be positive"):
        assert (
            len(ff.uncertainty(single("uniform(-0.1,0.9)"), [1], samples=100, seed=1).samples) == 90
        )


def test_the_command(command, tmp_path):
    ff.save(single(), tmp_path / "m.json")
    found = command(
        "sweep",
        tmp_path / "m.json",
        "--vary",
        "rate=0.01:1:3:log",
        "--measure",
        "mttf",
        "--set",
        "factor=2",
        "--format",
        "json",
    )
    assert found.json()["mttf"] == near([50, 5, 0.5])
    assert (
        "did you mean 'rate'"
        in command("sweep", tmp_path / "m.json", "--vary", "rte=1", "--time", 1).err
    )
    assert (
        "with rate = -1: fault 'A'"
        in command("sweep", tmp_path / "m.json", "--vary", "rate=-1", "--time", 1).err
    )
