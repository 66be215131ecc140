"""The Aralia trees beside SCRAM, from reading the file to the probability.

`--hard` adds the two it cannot finish.
"""

import re
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

from measuring import corpus, in_fresh_process, summary, timed, verdict

import faultflow as ff
from faultflow.analysis.unreliability import Unreliability

HARD = ("das9701", "nus9601")
_TRIVIAL = """<opsa-mef><define-fault-tree name="T"><define-gate name="g"><basic-event name="a"/></define-gate>
<define-basic-event name="a"><float value="0.1"/></define-basic-event></define-fault-tree></opsa-mef>"""


def by_scram(path: Path) -> float:
    command = ["scram", "--bdd", "--probability", "true", "-l", "1", path]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return float(re.findall(r'<sum-of-products [^>]*probability="([^"]+)"', report)[0])


def by_faultflow(path: Path) -> Unreliability:
    warnings.simplefilter("ignore", ff.FaultflowWarning)
    return ff.analyze(ff.load(path), [1])


def scram_start_up() -> float:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "one.xml")).write_text(_TRIVIAL)
        return min(timed(lambda: by_scram(path))[0] for _ in range(5))


def beside_scram() -> None:
    """Our imports are left out, and so is the time that SCRAM takes for a tree of one event."""
    paths = [path for path in sorted(corpus("open-psa").glob("*.xml")) if path.stem not in HARD]
    start_up = scram_start_up()
    pairs = []
    by_faultflow(paths[0])
    for path in paths:
        theirs, expected = min(timed(lambda p=path: by_scram(p)) for _ in range(3))
        runs = [timed(lambda p=path: by_faultflow(p)) for _ in range(3)]
        ours = min(seconds for seconds, _ in runs)
        found = runs[0][1].unreliability[0]
        if abs(found / expected - 1) > 1e-5:
            sys.exit(f"{path.name}: {found} against SCRAM's {expected}")
        pairs.append((ours, max(theirs - start_up, 0)))
        print(f"{path.stem:10} {ours:6.3f} s, SCRAM {pairs[-1][1]:6.3f} s", flush=True)
    print(f"SCRAM's start-up, which is left out: {start_up:.3f} s")
    verdict("total / SCRAM's", summary(pairs, "SCRAM"), 1)
    verdict(
        "worst ratio where SCRAM needs 0.5 s",
        max(a / b for a, b in pairs if b + start_up >= 0.5),
        3,
    )


def hard_trees() -> None:
    for name in HARD:
        seconds, (result, megabytes) = timed(
            lambda n=name: in_fresh_process(by_faultflow, corpus(f"open-psa/{n}.xml"))
        )
        answer = f"{result.unreliability[0]:.6g}"
        answer = answer if result.lower is None else f"between {result.lower[0]:.6g} and {answer}"
        print(f"{name}: {answer}, {megabytes:.0f} MB")
        verdict("  seconds", seconds, 300)


if __name__ == "__main__":
    beside_scram()
    if "--hard" in sys.argv:
        hard_trees()
