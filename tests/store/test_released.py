"""What release 0.1.0 wrote opens whole. The files in `released` are never written again."""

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
    path = tmp_path / "old.db"
    path.write_bytes(gzip.decompress((RELEASED / "database-0001.db.gz").read_bytes()))
    with ff.Database(path, create=False) as store:
        assert store.load("Station") == ff.load(RELEASED / "model-1.json")
        assert store.history("Station")[0].message == "first"
        (kept,) = store.results()
        assert store.load_result(kept.id).data["unreliability"] == near([1 - math.exp(-1)])

        link = ff.ComponentType("Link").parameter("life", "2 y").fault("cut", mtbf="life")
        line = ff.ComponentType("Line").part("link", link, count=2)
        newer = line.network("lost", ["in -- link[*].cut -- out"]).build()
        assert store.save(newer, "Lamp").number == 2
        assert store.load("Lamp") == newer
