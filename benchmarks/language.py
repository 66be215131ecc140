"""Loading models made of types, and grid networks beside RePyability's `Network`."""

import sys
import tempfile
from pathlib import Path

import networkx
import numpy as np
from measuring import in_fresh_process, timed, verdict

import faultflow as ff

PLANT = """
parameters: {life: 20000 h}
types:
  Pump:
    parameters: {wear: 2}
    inputs: [power]
    faults:
      seal: {law: "weibull(wear, life)"}
      motor: {rate: 250 FIT}
    failures: {stops: seal or motor or power}
  Train:
    parts: {pump: {type: Pump, count: 12}}
    faults: {bus: {mtbf: 20 y}}
    connections: [{from: bus, to: "pump[*].power"}]
    failures: {dry: "at_least(3, pump[*].stops)"}
parts: {train: {type: Train, count: TRAINS}}
failures: {no_flow: "any(train[*].dry)"}
"""


def seconds_to_load(faults: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "plant.yaml")
        for trains in (1, faults // 25):
            path.write_text(PLANT.replace("TRAINS", str(trains)))
            seconds, _ = timed(lambda: ff.load(path))
    return seconds


def growth() -> None:
    _, empty = in_fresh_process(seconds_to_load, 25)
    small, small_mb = in_fresh_process(seconds_to_load, 10_000)
    large, large_mb = in_fresh_process(seconds_to_load, 100_000)
    print(
        f"10,000 faults: {small:.2f} s, {small_mb:.0f} MB; 100,000: {large:.1f} s, "
        f"{large_mb:.0f} MB"
    )
    verdict("ten times the faults: time", large / small, 13)
    verdict(
        "ten times the faults: memory above imports", (large_mb - empty) / (small_mb - empty), 13
    )


def by_faultflow(size: int) -> float:
    graph = networkx.grid_2d_graph(size, size)
    grid = ff.ModelBuilder("Grid")
    for at, edge in enumerate(graph.edges):
        graph.edges[edge]["block"] = grid.fault(f"link{at}", rate=1e-4)
    cut = grid.network("cut", graph, between=((0, 0), (size - 1, size - 1)))
    return float(ff.analyze(grid.build(cut), [1000]).unreliability[0])


def by_repyability(size: int) -> float:
    from repyability import Network
    from surpyval import Exponential

    life = Exponential.from_params([1e-4])
    edges = networkx.grid_2d_graph(size, size).edges
    links = {f"link{at}": (*edge, life) for at, edge in enumerate(edges)}
    return float(np.ravel(Network(links, (0, 0), (size - 1, size - 1)).ff(1000))[0])


def grids() -> None:
    by_faultflow(3)
    by_repyability(3)
    for size in (8, 10):
        runs = [
            [timed(lambda s=solve, n=size: s(n)) for solve in (by_faultflow, by_repyability)]
            for _ in range(5)
        ]
        (ours, found), (theirs, expected) = np.median(runs, axis=0)
        if abs(found / expected - 1) > 1e-9:
            sys.exit(f"{size} x {size}: {found} against RePyability's {expected}")
        print(f"{size} x {size}, median of 5: {ours:.3f} s, RePyability {theirs:.3f} s")
        verdict("  time / RePyability's", ours / theirs, 2)


if __name__ == "__main__":
    grids()
    growth()
