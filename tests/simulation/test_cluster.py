import os
import signal

import pytest

import faultflow as ff
from faultflow.support import progress
from faultflow.support.parallel import LocalWorkers

distributed = pytest.importorskip("distributed")


def test_a_worker_killed_in_mid_run_changes_nothing(command):
    def simulated(executor):
        return ff.analyze(
            ff.example("gas-detection"),
            [8000],
            engine="simulate",
            seed=3,
            rtol=1e-3,
            executor=executor,
        ).to_dict()

    settings = {
        "host": "127.0.0.1",
        "scheduler_port": 0,
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        distributed.Client(cluster) as client,
    ):
        victims = list(client.run(os.getpid).values())[:1]

        def kill_once(what, done, total):
            if done > 1_000_000 and victims:
                os.kill(victims.pop(), signal.SIGKILL)

        with progress.reporting_to(kill_once):
            found = simulated(client.get_executor(pure=False))
        assert not victims
        assert found == simulated(LocalWorkers(1))
        arguments = (
            "sweep",
            "example:pumping-station",
            "--vary",
            "crew_time=12,48",
            "--time",
            100,
            "--format",
            "json",
        )
        assert (
            command(*arguments, "--scheduler", cluster.scheduler_address).json()
            == command(*arguments).json()
        )
