"""Saving and loading 10,000 faults in SQLite, beside writing and reading the model file."""

import tempfile
from pathlib import Path

from measuring import timed
from propagation import generated

import faultflow as ff

if __name__ == "__main__":
    model = generated(10_000)
    with (
        tempfile.TemporaryDirectory() as folder,
        ff.Database(Path(folder, "models.db")) as database,
    ):
        path = Path(folder, "model.json")
        for action, stored, filed in (
            ("save", lambda: database.save(model), lambda: ff.save(model, path)),
            ("load", lambda: database.load(model.name), lambda: ff.load(path)),
        ):
            seconds = timed(stored)[0]
            baseline = timed(filed)[0]
            print(
                f"{action}: {seconds:.2f} s, {seconds / baseline:.1f} times as long as with a file"
            )
