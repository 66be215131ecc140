"""The Galileo files beside Storm with modularisation, from reading the file to the unreliability at
time 1.
"""

import multiprocessing
import os
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import stormpy
import stormpy.dft
from measuring import corpus, summary, timed, verdict

import faultflow as ff

STORM_SECONDS = 10
OUR_SECONDS = 60


def by_storm(path: Path) -> float:
    load = (
        stormpy.dft.load_dft_json_file
        if path.suffix == ".json"
        else stormpy.dft.load_dft_galileo_file
    )
    tree = stormpy.dft.prepare_for_analysis(load(str(path)))
    environment = stormpy.dft.DftEnvironment()
    environment.analysis_environment.use_modularisation = True
    question = stormpy.parse_properties('Pmin=? [F<=1 "failed"]')
    return stormpy.dft.analyze_dft(tree, question, environment=environment)[0]


def by_faultflow(path: Path) -> float:
    result = ff.analyze(ff.load(path), [1])
    return float((result.unreliability if result.lower is None else result.lower)[0])


def within(seconds: float, solve: Callable[[Path], float], path: Path) -> Any:
    """The best time and the answer, or None.

    A forked process has all imports done, and can be stopped.
    """
    reader, writer = multiprocessing.Pipe(False)

    def work() -> None:
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        started = time.monotonic()
        for _ in range(3):
            writer.send(timed(lambda: solve(path)))
            if time.monotonic() - started > 2:
                return

    process = multiprocessing.get_context("fork").Process(target=work)
    runs = []
    process.start()
    writer.close()
    try:
        while reader.poll(seconds):
            runs.append(reader.recv())
    except EOFError:
        pass
    process.kill()
    process.join()
    return min(runs, default=None)


def beside_storm() -> None:
    paths = sorted(corpus("galileo").iterdir())
    pairs = []
    unsolved = []
    only_ours = []
    for warming in (
        "cas.dft",
        "cps.dft",
        "ambiguous_order.dft",
        "weibull_pand.dft",
        "hecs_2_2_2_np.dft",
    ):
        by_faultflow(corpus(f"galileo/{warming}"))
    for path in paths:
        theirs = within(STORM_SECONDS, by_storm, path)
        ours = within(OUR_SECONDS, by_faultflow, path)
        shown = ["-" if run is None else f"{run[0]:.3f} s" for run in (ours, theirs)]
        differs = ours and theirs and abs(ours[1] - theirs[1]) > 1e-4 * ours[1] + 1e-12
        note = f"  differs: {ours[1]:.6g} against {theirs[1]:.6g}" if differs else ""
        print(f"{path.name:40} {shown[0]:>9}, Storm {shown[1]:>9}{note}", flush=True)
        if ours and theirs:
            pairs.append((ours[0], theirs[0]))
        else:
            (only_ours if ours else unsolved).append(
                path.name + (" (which Storm solves)" if theirs else "")
            )
    print(
        f"{len(only_ours)} more that Storm refuses or does not finish in {STORM_SECONDS} s; "
        f"unsolved: {unsolved}"
    )
    verdict("total / Storm's", summary(pairs, "Storm"), 1)


def table_one() -> None:
    """The largest intermediate model against that of the paper's Table I."""
    for name, published in (
        ("cps", 133),
        ("ftpp_standard", 1325),
        ("ftpp_large", 43_105),
        ("ftpp_6", 1_180_565),
    ):
        model = ff.load(corpus(f"galileo/{name}.dft"))
        seconds, result = timed(lambda m=model: ff.analyze(m, [1], engine="imc"))
        largest = result.modules[0].statistics["largest_states"]
        verdict(
            f"{name} by I/O-IMCs, {seconds:.1f} s: {largest:,} states / {published:,}",
            largest / published,
            2,
        )
    verdict("seconds for FTPP-6", timed(lambda: by_faultflow(corpus("galileo/ftpp_6.dft")))[0], 30)


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FaultflowWarning)
    beside_storm()
    table_one()
