"""Past a limit the command refuses by name, also in 2 GB; and it stops cleanly when told to."""

import json
import os
import signal
import subprocess
import sys

import pytest

pty = pytest.importorskip("pty")
resource = pytest.importorskip("resource")
COMMAND = [sys.executable, "-m", "faultflow"]


def with_fault(**fields):
    return json.dumps(
        {
            "format": "faultflow-model",
            "version": 1,
            "name": "m",
            "faults": [{"name": "A", **fields}],
        }
    )


TOO_MUCH = {
    "bytes in a file": lambda: " " * 70_000_000,
    "objects and lists": lambda: '{"faults": [' + "{}," * 20_000_000 + "{}]}",
    "nested far deeper": lambda: "[" * 1_000_000,
    "elements in a model": lambda: "toplevel T;" + "a;" * 30_000_000,
    "words in a Galileo file": lambda: "toplevel T; T or " + "ab " * 20_000_000 + ";",
    "nesting in XML": lambda: "<opsa-mef>" + "<not>" * 100_000,
    "tags in XML": lambda: "<opsa-mef>" + "<a/>" * 15_000_000,
    "entity 'a' is not accepted": lambda: (
        '<!DOCTYPE x [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><opsa-mef>&b;</opsa-mef>'
    ),
    "too large": lambda: with_fault(law="exp(9^9^9^9)"),
    "out of range": lambda: with_fault(law="exp(1e999999999)"),
    "as a power in a density": lambda: with_fault(law="expoly(x^99999999*Exp[-x],0,inf)"),
    "terms in a density": lambda: with_fault(
        law="expoly((1+x+Exp[-x]+Exp[-1.1 x]+Exp[-1.37 x])^150,0,1)"
    ),
    "nesting in an expression": lambda: with_fault(
        law="exp(" + "(" * 30_000 + "1" + ")" * 30_000 + ")"
    ),
    "1,000,000 elements": lambda: with_fault(law="exp(1)", count=2_000_000_000),
}


@pytest.mark.parametrize("words", TOO_MUCH)
def test_a_refusal_fits_in_two_gigabytes(words, written):
    path = written(TOO_MUCH[words]())
    run = subprocess.run(
        [*COMMAND, "analyze", path, "--time", "1"],
        capture_output=True,
        text=True,
        env={**os.environ, "OPENBLAS_NUM_THREADS": "2"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31)),
    )
    path.unlink()
    assert run.returncode in (2, 3)
    assert words in run.stderr and "Traceback" not in run.stderr


@pytest.mark.parametrize(
    "arguments",
    [
        [
            "analyze",
            "example:pumping-station",
            "--engine",
            "simulate",
            "--rtol",
            "1e-5",
            "--workers",
            "2",
        ],
        ["sweep", "example:pumping-station", "--samples", "100000", "--workers", "2"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_a_long_run_shows_progress_and_stops_at_ctrl_c(arguments, tmp_path):
    ours, terminal = pty.openpty()
    process = subprocess.Popen(
        [*COMMAND, *arguments, "--time", "9000", "--plot", "curve.png"],
        cwd=tmp_path,
        stderr=terminal,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(terminal)
    shown = b""
    try:
        while b"0:00:01" not in shown:  # The bar has been there for a second.
            shown += os.read(ours, 1000)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(60) == 130
    finally:
        process.kill()
        os.close(ours)
    assert not list(tmp_path.iterdir())
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)


def test_ctrl_c_ends_a_native_call_that_never_looks_up():
    script = """
import hashlib, os, signal, threading
from faultflow.cli.interrupts import prompt_interrupts
signal.signal(signal.SIGINT, signal.default_int_handler)
with prompt_interrupts():
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1)
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=60).returncode == 130
