"""The command and the library among files, databases, threads and processes."""

import resource
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import faultflow as ff
from tests.support.comparing import near

SHARED = "toplevel T; T 2of3 G1 G2 G3; G1 or A B; G2 or B C; G3 or C D;" + "".join(
    f"{n} lambda=1;" for n in "ABCD"
)


@pytest.mark.parametrize(
    "arguments",
    [
        ["report", "out.docx", "--time", 1],
        ["convert", "out.pdf"],
        ["convert", "out.docx", "--to", "native"],
    ],
)
def test_a_name_never_promises_another_format(command, tmp_path, arguments):
    target = tmp_path / arguments[1]
    run = command(arguments[0], "example:pressure-tank", target, *arguments[2:])
    assert (run.code, target.exists()) == (2, False)
    assert "is not written as" in run.err


def test_every_stored_name_is_reachable_and_an_ambiguous_one_deletes_nothing(command, tmp_path):
    def db(*arguments):
        return command("db", *arguments, "--db", tmp_path / "models.db")

    def stored():
        return {
            (row["name"], row["revision"])
            for row in db("list", "--format", "json").json()["models"]
        }

    for name in ("pump", "pump", "pump@2", "plant.xml", "db:odd", "lone@7"):
        db("save", "example:pressure-tank", "--name", name)
    for name in ("plant.xml", "db:odd", "lone@7", "pump@2@1", "pump@02"):
        assert (
            command(
                "analyze", f"db:{name}", "--time", 1, "--store", "--db", tmp_path / "models.db"
            ).code
            == 0
        )

    before = stored()
    refused = db("delete", "pump@2")
    assert (refused.code, stored()) == (2, before)
    assert "'pump@02' for revision 2 of 'pump' or 'pump@2@all' for the model" in refused.err
    db("delete", "pump@2@all")
    assert stored() == before - {("pump@2", 1)}


def test_no_part_of_a_password_is_shown(command):
    run = command("db", "list", "--db", "postgresql://ann:se@cr@et@127.0.0.1:1/plant")
    assert run.code == 2
    assert "ann:***@127.0.0.1:1/plant" in run.err
    assert "cr@" not in run.err and "et@" not in run.err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"faults": [1,\n]}', "1: not valid JSON: a trailing comma"),
        ("{\n// x\n}", "2: .*a comment"),
    ],
)
def test_json_names_the_habits_of_other_languages(written, text, words):
    with pytest.raises(ff.InputError, match=words):
        ff.load(written(text))


def test_a_threshold_without_an_inspection_has_no_effect(written):
    model = ff.load(written("toplevel A; A lambda=0.5 phases=2 interval=1;"))
    assert ff.mttf(model).mttf == near(4)


def test_a_sweep_on_threads_leaves_the_warnings_as_they_were():
    model = ff.Model(
        name="M", parameters=[{"name": "r", "value": 1}], faults=[{"name": "A", "law": "exp(r)"}]
    )
    before = list(warnings.filters), warnings.showwarning
    with ThreadPoolExecutor(8) as threads:
        ff.sweep(model, {"r": range(1, 200)}, [1], executor=threads)
    assert (warnings.filters, warnings.showwarning) == before
    with pytest.warns(ff.FaultflowWarning, match="not a normal law"):
        model.with_laws({"A": "gaussian(5,1)"})


def test_a_script_without_a_main_guard_runs_once_where_processes_are_spawned(written):
    script = """
import sys
from faultflow.support.parallel import LocalWorkers
print("started", flush=True)
import concurrent.futures.process
sys.platform = "darwin"
with LocalWorkers(2, patience=0) as workers:
    print([workers.submit(abs, -n).result() for n in (1, 2, 3)])
"""
    run = subprocess.run(
        [sys.executable, written(script, "script.py")], capture_output=True, text=True, timeout=60
    )
    assert run.stdout == "started\n[1, 2, 3]\n"


@pytest.mark.skipif(
    sys.platform != "linux", reason="it needs a cap on the address space, and /dev/full"
)
class TestOnAMachineThatIsShort:
    @staticmethod
    def run(*arguments, **options):
        return subprocess.run(
            [sys.executable, *arguments], stderr=subprocess.PIPE, text=True, timeout=100, **options
        )

    def test_a_small_diagram_fits_under_a_cap(self, written):
        def cap():
            resource.setrlimit(resource.RLIMIT_AS, (1_500_000_000,) * 2)

        run = self.run(
            "-m", "faultflow", "cutsets", written(SHARED), stdout=subprocess.PIPE, preexec_fn=cap
        )
        assert "3 minimal cut sets" in run.stdout

    def test_no_memory_for_a_diagram_is_a_limit(self, written):
        script = f"""
import resource, faultflow as ff, faultflow.cli
ff.cut_sets(ff.load({str(written(SHARED))!r}))
size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + 30_000_000,) * 2)
faultflow.cli.main(["cutsets", {str(written(SHARED))!r}])
"""
        run = self.run("-c", script)
        assert (run.returncode, "memory" in run.stderr) == (3, True)

    def test_a_full_disk(self):
        with Path("/dev/full").open("w") as full:
            run = self.run("-m", "faultflow", "examples", stdout=full)
        assert (run.returncode, run.stderr) == (
            2,
            "standard output cannot be written: No space left on device\n",
        )
