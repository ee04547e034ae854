"""Tests on a real Dask cluster: a scheduler and two worker processes on the loopback address."""

import gc
import json
import os
import pickle
import socket
import subprocess
import sys
import threading
from concurrent.futures import Executor

import pytest

from broadstreet import InputError
from broadstreet.cli import main
from broadstreet.workflow.cluster import connect, run_jobs
from tests.workflow.monitor.made_up import AREAS, line_list, run

DAYS = ("2024-06-19", "2024-06-22")


class Watched(Executor):
    """Passes work on, keeps a copy of all that travels, and calls `midway` once."""

    def __init__(self, executor, midway=None):
        self.executor, self.midway, self.sent, self.lock = executor, midway, [], threading.Lock()

    def submit(self, work, *arguments):
        with self.lock:
            self.sent.append(pickle.dumps((work, arguments)))
            future = self.executor.submit(work, *arguments)
            if self.midway and len(self.sent) == 8:
                self.midway()
        return future


@pytest.fixture(scope="module")
def scheduler():
    distributed = pytest.importorskip("distributed")
    options = dict(host="127.0.0.1", scheduler_port=0, dashboard_address=None, processes=False)
    # The scheduler serves its health pages even without a dashboard.
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, protocol="tcp://", **options) as cluster:
        yield cluster
    gc.collect()


def start_worker(address, folder):
    options = ["--no-nanny", "--no-dashboard", "--nthreads=1", "--host=127.0.0.1"]
    options += ["--dashboard-address", "127.0.0.1:0", "--local-directory", str(folder)]
    words = [sys.executable, "-m", "distributed.cli.dask_worker", address, *options]
    return subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def test_jobs_come_back_in_order_and_share_the_cores():
    done = run_jobs(lambda *given: given, range(9), workers=16, executor=None, label="")
    assert done == [(job, 8) for job in range(9)]
    assert run_jobs(lambda *given: given, [], workers=2, executor=None, label="") == []


def test_without_dask_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"dask\[distributed\]"), connect("tcp://127.0.0.1:1"):
        pass


def test_a_scheduler_that_does_not_answer():
    pytest.importorskip("distributed")
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))  # and never listens
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(InputError, match="No Dask scheduler answers"), connect(address, 0.3):
            pass


def test_a_scheduler_without_workers(scheduler):
    with pytest.raises(InputError, match="has no workers"), connect(scheduler.scheduler_address, 2):
        pass


def test_a_cluster_gives_the_local_result_sees_no_id_and_outlives_a_worker(
    scheduler, tmp_path, capsys
):
    address = scheduler.scheduler_address
    workers = [start_worker(address, tmp_path / name) for name in "ab"]
    try:
        with connect(address, 120) as executor:
            executor._client.wait_for_workers(2, timeout=120)
            assert set(executor._client.run(os.getpid).values()) != {os.getpid()}
            for settings, midway in (({"areas": AREAS}, workers[0].kill), ({}, None)):
                options = dict(replay=DAYS, settings=settings | {"adjust": "surname"}, workers=2)
                watched = Watched(executor, midway)
                spread = run(tmp_path / "spread", None, executor=watched, **options)
                assert spread.to_dict() == run(tmp_path / "local", None, **options).to_dict()
                assert spread.signals
                assert not spread.failures
                assert len(watched.sent) > 8
                for secret in (b"PT-", b"Snow", b"surname", b"Measles", b"Ward", b"A00", b"pandas"):
                    assert not any(secret in sent for sent in watched.sent)
            assert workers[0].wait(60) != 0

        line_list().to_csv(path := tmp_path / "cases.csv", index=False)
        for command in (["scan", "--disease", "Measles", "--prospective"], ["investigate"]):
            words = [*command, str(path), "--json", "--max-duration", "10d", "--replicates", "99"]
            printed, before = [], scheduler.scheduler.n_tasks
            for more in ([], ["--scheduler", address]):
                assert main([*words, *more]) == 0
                printed.append(json.loads(capsys.readouterr().out))
            assert printed[0] == printed[1]
            assert scheduler.scheduler.n_tasks > before
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()
