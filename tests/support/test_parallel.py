"""``run_tasks`` in this process and on local ones. tests/experiments/test_sweep_workers.py covers Dask."""

import os
import socket
import sys
import threading
from itertools import count, islice

import pytest

import spt_cvx as spt
from spt_cvx.support import parallel
from spt_cvx.support.parallel import run_tasks


def test_one_worker_runs_here_and_reads_tasks_lazily():
    results = run_tasks(lambda task: (task**2, os.getpid()), count(), workers=1)
    assert list(islice(results, 3)) == [(task, (task**2, os.getpid())) for task in range(3)]
    assert list(run_tasks(abs, [])) == []


def test_two_workers_share_the_tasks_and_pass_on_an_error():
    def work(task):
        if task == 20:
            raise ValueError("no twenty")
        return os.getpid()

    results = run_tasks(work, count(), workers=2)
    seen = dict(islice(results, 2))
    assert os.getpid() not in seen.values()
    with pytest.raises(ValueError, match="no twenty"):
        list(results)
    for worker in seen.values():
        with pytest.raises(ProcessLookupError):
            os.kill(worker, 0)


def test_a_task_that_always_kills_its_worker_is_named():
    with pytest.raises(spt.SolverError, match="task 1 killed 3 workers"):
        list(run_tasks(lambda task: task and os._exit(1), [0, 1], workers=2))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "workers is 0"),
        ({"workers": 2, "client": object()}, "give only one"),
        ({"scheduler": 8786}, "must be an address"),
        ({"client": "a name"}, "must be a Dask Client"),
    ],
)
def test_options_that_cannot_work_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        run_tasks(abs, [1, 2], **options)


def test_a_function_that_cannot_be_sent_says_what_to_do():
    lock = threading.Lock()
    with pytest.raises(ValueError, match="use 1 worker"):
        list(run_tasks(lambda task: lock.locked(), [1, 2], workers=2))


@pytest.fixture
def deaf_address():
    """A port that this test holds, and on which nothing listens."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{held.getsockname()[1]}"


def test_without_dask_the_extra_is_named(monkeypatch, deaf_address):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ValueError, match="extra 'dask'"):
        run_tasks(abs, [1], scheduler=deaf_address)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch, deaf_address):
    monkeypatch.setattr(parallel, "CONNECT_TIMEOUT_SECONDS", 0.2)
    with pytest.raises(ConnectionError, match=f"no Dask scheduler answers at {deaf_address}"):
        list(run_tasks(abs, [1], scheduler=deaf_address))
