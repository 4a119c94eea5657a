"""Dask clusters that cannot do the work say so at once."""

import os
import subprocess
import sys
import threading

import pytest
from distributed import LocalCluster
from support import EXAMPLES

from bumpcheck import screen

LOCAL = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "silence_logs": 50,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
}


@pytest.mark.parametrize(
    ("source", "cause", "is_late"),
    [
        ("raise ImportError", "cannot import bumpcheck", False),
        ("__version__ = '0.0.1'", "has bumpcheck 0.0.1", True),
    ],
)
@pytest.mark.filterwarnings("ignore:the Dask cluster")
def test_a_worker_without_our_version(tmp_path, source, cause, is_late):
    (tmp_path / "bumpcheck.py").write_text(source)
    with LocalCluster(n_workers=0, **LOCAL) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--no-nanny", "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
        with subprocess.Popen(
            command, cwd=tmp_path, env=environment, stderr=subprocess.DEVNULL
        ) as worker:
            try:
                if not is_late:
                    cluster.wait_for_workers(1, timeout=60)
                with pytest.raises(ValueError, match=f"Dask worker.* {cause}"):
                    list(screen(EXAMPLES, scheduler=cluster.scheduler_address))
            finally:
                worker.kill()


def test_a_cluster_with_no_workers_says_that_it_is_waited_for(monkeypatch):
    with LocalCluster(n_workers=0, processes=False, protocol="tcp://", **LOCAL) as cluster:
        threading.Timer(2, cluster.scale, [1]).start()
        with pytest.warns(UserWarning, match="has no workers; waiting"):
            found = list(screen(EXAMPLES, scheduler=cluster.scheduler_address))
        assert found == list(screen(EXAMPLES, jobs=1))

        monkeypatch.setattr("bumpcheck.__version__", "0.0.1")  # the scheduler is in this process
        with pytest.raises(ValueError, match=r"scheduler has bumpcheck 0\.0\.1"):
            list(screen(EXAMPLES, scheduler=cluster.scheduler_address))
