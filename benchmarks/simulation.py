"""The simulator on the gas detection system: its cost over that of its random variates, and two
workers against one.
"""

from concurrent.futures import Executor

import numpy as np
from measuring import timed, verdict

import faultflow as ff
from faultflow.distributions import Dirac, Gamma, Uniform
from faultflow.support.parallel import LocalWorkers

MODEL = ff.example("gas-detection")
BATCH = 2**16


def simulate(executor: Executor, rtol: float) -> int:
    result = ff.analyze(MODEL, [8000], engine="simulate", rtol=rtol, seed=1, executor=executor)
    return result.modules[0].statistics["runs"]


def draw_variates(runs: int) -> None:
    generator = np.random.default_rng(1)
    laws = [
        *(MODEL.law(fault.law) for fault in MODEL.faults),
        *(MODEL.law(mode.delay) for mode in MODEL.error_modes),
    ]
    routed = sum(MODEL.number(port.probability) < 1 for port in MODEL.propagations)
    for _ in range(runs // BATCH):
        for law in laws:
            if isinstance(law, Gamma):
                generator.standard_gamma(
                    law.shape, BATCH
                ) if law.shape > 1 else generator.standard_exponential(BATCH)
            elif isinstance(law, Uniform):
                generator.random(BATCH)
            elif not isinstance(law, Dirac):
                raise NotImplementedError(law)
        for _ in range(routed):
            generator.random(BATCH)


if __name__ == "__main__":
    seconds, runs = min(timed(lambda: simulate(LocalWorkers(1), 1e-3)) for _ in range(3))
    floor = min(timed(lambda: draw_variates(runs))[0] for _ in range(3))
    verdict(f"{runs:,} runs in {seconds:.2f} s: time / that of the variates", seconds / floor, 3)
    times = []
    for workers in (1, 2):
        with LocalWorkers(workers, patience=0) as executor:
            times.append(min(timed(lambda e=executor: simulate(e, 4e-4))[0] for _ in range(2)))
    speed_up = times[0] / times[1]
    verdict(
        f"two workers {times[1]:.1f} s / one {times[0]:.1f} s (speed-up {speed_up:.2f})",
        1 / speed_up,
        1 / 1.6,
    )
