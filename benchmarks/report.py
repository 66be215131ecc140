"""The report of a plant of 1,000 faults, and of one ten times as large."""

from functools import partial

from measuring import timed, verdict

import faultflow as ff


def plant(trains: int) -> ff.Model:
    """Each train has five pumps with two faults."""
    pump = ff.ComponentType("Pump").fault("seal", "weibull(2, 90000)").fault("motor", rate=1e-6)
    pump.failure("stops", "seal or motor")
    train = ff.ComponentType("Train").part("pump", pump, count=5)
    train.failure("short", "at_least(3, pump[*].stops)")
    return (
        ff.ComponentType("Plant")
        .part("train", train, count=trains)
        .failure("loss", "any(train[*].short)")
        .build()
    )


if __name__ == "__main__":
    times = ff.time_grid(8000, 800)
    ff.report(plant(1), times)
    seconds = [timed(partial(ff.report, plant(trains), times))[0] for trains in (100, 1000)]
    print(f"1,000 faults: {seconds[0]:.1f} s; 10,000 faults: {seconds[1]:.1f} s")
    verdict("ten times the faults", seconds[1] / seconds[0], 12)
