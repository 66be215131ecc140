"""The event trees of the generic PWR, from file to answer, beside SCRAM on our export of them."""

import subprocess
import tempfile
import warnings
from functools import partial
from pathlib import Path

from measuring import corpus, in_fresh_process, summary, timed, verdict

import faultflow as ff

_MOST_SECONDS = 20
_CUT_SETS = 10


def solved(path: Path, is_explained: bool) -> None:
    ff.sequences(ff.load(path), importance=is_explained, cut_sets=_CUT_SETS if is_explained else 0)


def ours(files: list[Path], is_explained: bool) -> list[float]:
    warnings.simplefilter("ignore", ff.FaultflowWarning)
    return [timed(partial(solved, path, is_explained))[0] for path in files]


def by_scram(path: Path, folder: Path) -> float:
    ff.save(ff.load(path), folder / "model.xml")
    command = ["scram", "--bdd", "--probability", "true", "-l", "1", str(folder / "model.xml")]
    run = partial(subprocess.run, command, check=True, capture_output=True, timeout=_MOST_SECONDS)
    try:
        return timed(run)[0]
    except subprocess.TimeoutExpired:
        return _MOST_SECONDS


if __name__ == "__main__":
    warnings.simplefilter("ignore", ff.FaultflowWarning)
    models = sorted(corpus("sequences/pwr").glob("*.JSInp"))
    seconds, memory = in_fresh_process(ours, models, False)
    explained, _ = in_fresh_process(ours, models, True)
    verdict("peak memory in MB", memory, 2000)
    verdict("with importance and cut sets, against without", sum(explained) / sum(seconds), 3)
    with tempfile.TemporaryDirectory() as temporary:
        theirs = [by_scram(path, Path(temporary)) for path in models]
    print(f"SCRAM ran out of time on {theirs.count(_MOST_SECONDS)}")
    verdict("time against SCRAM", summary(list(zip(seconds, theirs)), "SCRAM"), 0.1)
