"""Whatever never ends is stopped at the timeout, wherever it runs, and nothing else is."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import cvxpy as cp
import pytest

import spt_cvx as spt
from spt_cvx.support import stopwatch
from spt_cvx.support.time_limit import Hung, limited, time_limit, uncounted
from tests.cluster import dask_cluster, wait_for

TIMEOUT = 0.2
INPUTS = spt.inputs(a=spt.Range(1, 2))


def on_a_thread(function):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function).result()


on_any_thread = pytest.mark.parametrize("run", [lambda function: function(), on_a_thread], ids=["main", "other"])


def within_limit(function):
    def run():
        with time_limit(TIMEOUT):
            return limited(function)

    return run


def sleeps():
    time.sleep(600)


def loops():
    while True:
        pass


def polls():
    while True:
        time.sleep(0.001)


def waits_for_a_lock():
    threading.Event().wait()


def swallows_the_first_stop():
    try:
        loops()
    except BaseException:
        loops()


@on_any_thread
@pytest.mark.parametrize("function", [sleeps, loops, polls, waits_for_a_lock, swallows_the_first_stop])
def test_what_never_ends_is_stopped_and_located(run, function):
    with pytest.raises(Hung, match=r"no answer in 0\.2 s") as caught:
        run(within_limit(function))
    assert caught.value.stack[0].name == function.__name__


def test_a_loop_on_another_thread_is_not_left_running():
    before = set(threading.enumerate())
    with pytest.raises(Hung):
        on_a_thread(within_limit(loops))
    assert wait_for(lambda: set(threading.enumerate()) <= before)


@on_any_thread
def test_a_sleep_is_stopped_where_the_system_keeps_no_times(run, monkeypatch):
    def missing(task):
        raise FileNotFoundError

    monkeypatch.setattr(stopwatch, "_read", missing)
    with pytest.raises(Hung):
        run(within_limit(sleeps))


@on_any_thread
def test_time_between_calls_and_uncounted_time_are_free(run):
    def call():
        with uncounted():
            time.sleep(2 * TIMEOUT)
        return 1

    def two_calls():
        with time_limit(TIMEOUT):
            first = limited(call)
            time.sleep(2 * TIMEOUT)
            return first + limited(call)

    assert run(two_calls) == 2


@on_any_thread
@pytest.mark.skipif(not os.path.exists("/proc/self/schedstat"), reason="only Linux tells waiting from sleeping")
def test_waiting_for_a_busy_processor_is_free(run):
    core = {min(os.sched_getaffinity(0))}

    def half_the_limit():
        cores, end = os.sched_getaffinity(0), time.thread_time() + TIMEOUT / 2
        os.sched_setaffinity(0, core)
        try:
            while time.thread_time() < end:
                pass
        finally:
            os.sched_setaffinity(0, cores)
        return "done"

    with ExitStack() as rivals:
        for _ in range(7):
            rival = rivals.enter_context(subprocess.Popen([sys.executable, "-S", "-c", "while True: pass"]))
            rivals.callback(rival.kill)
            os.sched_setaffinity(rival.pid, core)
        assert run(within_limit(half_the_limit)) == "done"


def test_the_callers_own_alarm_survives():
    handler = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        signal.alarm(600)
        within_limit(int)()
        assert signal.getsignal(signal.SIGALRM) is signal.default_int_handler
    finally:
        left = signal.alarm(0)
        signal.signal(signal.SIGALRM, handler)
    assert left > 0


@pytest.fixture(params=["here", "workers", "dask"])
def where(request):
    if request.param == "dask":
        with dask_cluster(workers=1) as cluster:
            yield {"scheduler": cluster.address}
    else:
        yield {"workers": 1 if request.param == "here" else 2}


def test_a_formula_that_sleeps_fails_and_a_model_that_loops_is_bad_input(where):
    def model(a):
        return cp.Problem(cp.Minimize(cp.square(cp.Variable() - a)))

    def looping_model(a):
        while a:
            pass

    def sleeping_formula(a):
        time.sleep(600)

    failure = spt.verify(spt.Claim(INPUTS, model, sleeping_formula), 40, timeout=0.5, **where).counterexample
    assert (failure.check, "no answer in 0.5 s" in failure.message) == ("no_crash", True)
    assert "in sleeping_formula" in failure.traceback
    with pytest.raises(ValueError, match=r"model gave no answer in 0\.5 s, at line \d+, on \{'a'"):
        spt.verify(spt.Claim(INPUTS, looping_model, lambda a: a), 40, timeout=0.5, **where)
