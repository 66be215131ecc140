"""What each release wrote opens whole. The files in `released` are never written again."""

import gzip
import json
import math
from pathlib import Path

import faultflow as ff
from faultflow.exporters import file_text
from tests.support.comparing import near

RELEASED = Path(__file__).parent / "released"


def test_a_model_file_of_version_1():
    model = ff.load(RELEASED / "model-1.json")
    assert json.loads(file_text(model)) == json.loads((RELEASED / "model-1.json").read_text())


def test_a_database_of_revision_0001(tmp_path):
    with released_database("0001", tmp_path) as store:
        assert store.load("Station") == ff.load(RELEASED / "model-1.json")
        assert store.history("Station")[0].message == "first"
        (kept,) = store.results()
        assert store.load_result(kept.id).data["unreliability"] == near([1 - math.exp(-1)])

        link = ff.ComponentType("Link").parameter("life", "2 y").fault("cut", mtbf="life")
        line = ff.ComponentType("Line").part("link", link, count=2)
        newer = line.network("lost", ["in -- link[*].cut -- out"]).build()
        assert store.save(newer, "Lamp").number == 2
        assert store.load("Lamp") == newer


def released_database(revision, tmp_path):
    path = tmp_path / "old.db"
    path.write_bytes(gzip.decompress((RELEASED / f"database-{revision}.db.gz").read_bytes()))
    return ff.Database(path, create=False)


def test_a_database_of_revision_0004_and_a_file_of_language_1(tmp_path):
    with released_database("0004", tmp_path) as store:
        stored = store.load("Feed")
    assert ff.compare(stored, ff.load(RELEASED / "language-1.yaml")).changes == []
    assert {"reserve.diagnosed", "valves"} < {fault.name for fault in stored.faults}
    burst = ff.sequences(stored, 1).sequences["surge"]["burst"]
    assert burst == near(2 / 8760 * (0.001 + 0.999 * 0.019**2))
    # Its shares are written out as faults, and the diagnosed one is dormant all the same.
    in_turn = 1 - 2 * math.exp(-0.5) + math.exp(-1)
    assert ff.analyze(stored, [500], repair=False).unreliability == near([in_turn])
