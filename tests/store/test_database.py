import multiprocessing
import os
import signal
import sqlite3
from concurrent.futures import ProcessPoolExecutor

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

import faultflow as ff
from faultflow.examples import EXAMPLES
from faultflow.store import schema
from faultflow.store.connection import VERSION_TABLE, Connection
from tests.analysis.test_sequences import random_plant
from tests.support.comparing import near
from tests.support.dynamic_models import dynamic_model

SPAWN = multiprocessing.get_context("spawn")


def wide_model(faults):
    system = ff.ModelBuilder("Wide")
    system.failure(
        "Top", ff.at_least(2, [system.fault(f"F{at}", f"exp({at + 1}e-6)") for at in range(faults)])
    )
    return system.build()


def test_every_kind_of_part_comes_back(location):
    system = ff.ModelBuilder("Robert'); DROP TABLE models;-- %s :x 泵")
    sleeper = system.fault(
        "S", "erlang(2,1)", dormant_law="exp(0.1)", phase_map=[2], probability=0.1 + 0.2
    )
    system.failure(
        "Top", ff.spare(system.fault("P", "exp(1)"), sleeper) & system.house_event("H", True)
    )
    system.network("N", "in -- S -> j -> out", junctions=["j"])
    system.fault(
        "T", rate=1, test=[{"every": 2, "first": 1}, {"every": "2*2"}], replace={"age": 3}, cost=4
    )
    system.inspection("I", [system.fault("W", "erlang(2,1)", threshold=1)], "dirac(1)")
    odd = system.build().with_system("1").with_scenario("drill", {"P": 3, "S": None}, system="1")
    models = [
        odd,
        random_plant(0),
        *map(ff.example, EXAMPLES),
        *(dynamic_model(seed, repairs=["exp(2)"]) for seed in range(8)),
    ]
    assert {
        name for model in models for name in ff.Model.collections() if getattr(model, name)
    } == set(ff.Model.collections())
    with ff.Database(location) as store:
        saved = [store.save(model) for model in models]
        assert [store.load(revision.name, revision.number) for revision in saved] == models


@pytest.mark.filterwarnings("ignore::faultflow.errors.FaultflowWarning")
def test_the_public_files_come_back(location, corpus):
    with ff.Database(location) as store:
        for path in [
            *corpus.glob("faultflow/*.json"),
            corpus / "open-psa/cea9601.xml",
            corpus / "galileo/vgs_2.dft",
        ]:
            model = ff.load(path)
            assert store.load(store.save(model).name) == model


def test_the_migrations_build_the_schema(location):
    with Connection(location, create=True).transaction() as connection:
        assert (
            compare_metadata(
                MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE}),
                schema.metadata,
            )
            == []
        )


def test_the_number_of_statements_does_not_grow_with_the_model(location):
    counts = []
    with ff.Database(location) as store:
        sa.event.listen(
            store._connection.engine,
            "before_cursor_execute",
            lambda *_: counts.append(counts.pop() + 1),
        )
        for model in (wide_model(3), wide_model(10_000)):
            counts.append(0)
            assert store.load(store.save(model, str(len(counts))).name) == model
    assert counts[0] == counts[1]


def test_revisions_results_and_deletion(location):
    model = ff.example("gas-detection")
    result = ff.importance(model, [0, 8000], ["rrw", "birnbaum"])
    with ff.Database(location) as store:
        first = store.save(model, "gas", message="as published")
        second = store.save(model.with_laws({"F9": "exp(1e-5)"}), "gas", based_on=1)
        assert store.compare("gas", 1, 2).changes == [
            ("changed", "fault 'F9'", "law", "exp(6e-5)", "exp(1e-5)")
        ]
        with pytest.raises(ff.ConflictError, match="at revision 2, not 1"):
            store.save(model, "gas", based_on=1)
        stored = store.load_result(store.save_result(first, result, {"rtol": 1e-6}))
        assert (stored.data, stored.revision, stored.options, stored.version) == (
            result.to_dict(),
            first,
            {"rtol": 1e-6},
            ff.__version__,
        )
        store.delete("gas", second.number)
        assert store.save(model, "gas").number == 3
        assert [revision.number for revision in store.history("gas")] == [1, 3]
        store.delete("gas")
        assert store.models() == store.results() == []
        with store._connection.transaction() as connection:
            assert not any(
                connection.scalar(sa.select(sa.func.count()).select_from(t))
                for t in schema.metadata.sorted_tables
            )


def save_and_die(location):
    store = ff.Database(location)

    @sa.event.listens_for(store._connection.engine, "after_cursor_execute")
    def die(connection, cursor, statement, *_):
        if statement.startswith("INSERT INTO gates_inputs"):
            os.kill(os.getpid(), signal.SIGKILL)

    store.save(wide_model(12_000), "plant")


def test_a_writer_killed_in_mid_save_leaves_the_previous_revision(location):
    with ff.Database(location) as store:
        store.save(wide_model(3), "plant")
    writer = SPAWN.Process(target=save_and_die, args=[location])
    writer.start()
    writer.join()
    assert writer.exitcode == -signal.SIGKILL
    with ff.Database(location) as store:
        assert (len(store.history("plant")), store.load("plant")) == (1, wide_model(3))
        assert store.save(wide_model(4), "plant").number == 2


def save_several(location, first):
    with ff.Database(location) as store:
        return {
            store.save(wide_model(size), "plant").number: size for size in range(first, first + 6)
        }


def test_concurrent_writers_on_a_new_database_all_get_their_revisions(location):
    with ProcessPoolExecutor(3, SPAWN) as pool:
        sizes = {
            number: size
            for part in pool.map(save_several, [location] * 3, [10, 20, 30])
            for number, size in part.items()
        }
    with ff.Database(location) as store:
        assert {number: len(store.load("plant", number).faults) for number in range(1, 19)} == sizes


def test_a_newer_database_is_refused_untouched(location):
    connection = Connection(location, create=True)
    with connection.transaction(writes=True) as open_one:
        open_one.exec_driver_sql(f"UPDATE {VERSION_TABLE} SET version_num = '9999'")
    with pytest.raises(ff.InputError, match="newer faultflow"):
        ff.Database(location)
    with connection.transaction() as open_one:
        assert (
            open_one.exec_driver_sql(f"SELECT version_num FROM {VERSION_TABLE}").scalar() == "9999"
        )


@pytest.mark.parametrize("content", [b"x", b"notes\n" * 512, None])
def test_a_file_that_is_not_ours_is_refused_untouched(tmp_path, content):
    path = tmp_path / "other.db"
    path.write_bytes(content) if content else sqlite3.connect(path).execute(
        "CREATE TABLE t (x)"
    ).connection.close()
    before = path.read_bytes()
    with pytest.raises(ff.InputError, match=r"other\.db: .*not a"):
        ff.Database(path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


def test_the_commands(command, location, monkeypatch):
    monkeypatch.setenv("FAULTFLOW_DB", location)
    assert command("db", "list").code == 2
    for source in ("example:gas-detection", "example:pressure-tank"):
        command("db", "save", source, "--name", "plant")
    found = command("analyze", "db:plant@1", "--time", 8000, "--store", "--format", "json")
    assert found.json()["unreliability"] == near([0.29271047])
    stored = command("db", "results", "--id", 1, "--format", "json").json()
    assert (stored["data"], stored["revision"]["number"], stored["options"]["times"]) == (
        found.json(),
        1,
        [8000],
    )
    assert "0.2927105" in command("db", "results", "--id", 1).out
    assert "fault 'K2'" in command("db", "diff", "plant@1", "plant").out
    assert command("db", "delete", "plant@2").code == 0
    assert command("db", "list", "--format", "json").json()["models"][0]["revision"] == 1
    assert "did you mean 'plant'" in command("check", "db:plnt").err
