"""One function over many tasks: in this process, on local processes, or on a Dask cluster."""

import logging
import multiprocessing
import os
import pickle
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import contextmanager, suppress
from itertools import chain, islice
from multiprocessing import resource_tracker
from typing import Any, TypeVar

import cloudpickle

from spt_cvx.support.arguments import check_count
from spt_cvx.support.errors import SolverError

__all__ = ["run_tasks"]

Task = TypeVar("Task")
Returned = TypeVar("Returned")
_Calls = Iterator[tuple[int, bytes]]

# A task that takes this many local workers down with it is taken to be the cause.
MAX_ATTEMPTS = 3
CONNECT_TIMEOUT_SECONDS = 10.0
_PARENT_POLL_SECONDS = 0.2
_QUEUEING_SECONDS = 1.0
_DASK_TASKS_PER_THREAD = 2

_log = logging.getLogger(__name__)


def run_tasks(
    function: Callable[[Task], Returned],
    tasks: Iterable[Task],
    *,
    workers: int | None = None,
    client: Any = None,
    scheduler: str | None = None,
) -> Generator[tuple[int, Returned], None, None]:
    """Yield ``(index, function(task))`` once for each task, in the order in which they finish.

    Tasks are read lazily, a few ahead. A task whose worker is killed runs again, so ``function`` must be safe to
    repeat. An exception in ``function`` is raised here. That, Ctrl-C or closing the generator stops the workers.

    Args:
        function: may be a closure or a lambda.
        tasks: its arguments.
        workers: local processes; by default one for each core. With 1, with a single task, or inside a worker
            of ``multiprocessing.Pool``, which may start no processes, it runs in this process.
        client: a ``dask.distributed.Client`` to run on instead. It is left open.
        scheduler: the address of a Dask scheduler to run on instead, such as ``"tcp://127.0.0.1:8786"``.

    Raises:
        ValueError: the options conflict, Dask is not installed, or ``function`` cannot be sent to a worker.
        ConnectionError: the scheduler does not answer, or was lost.
        SolverError: one task keeps killing its worker.
    """
    check_workers(workers, client, scheduler)
    if client is not None or scheduler is not None:
        return _on_dask(_packed(function, tasks), client, scheduler)
    return _on_this_machine(function, iter(tasks), workers)


def check_workers(workers: int | None, client: Any, scheduler: str | None) -> None:
    """Refuse options of ``run_tasks`` that cannot work, before anything has been started or written."""
    options = {"workers": workers, "client": client, "scheduler": scheduler}
    given = [name for name, value in options.items() if value is not None]
    if len(given) > 1:
        raise ValueError(f"{' and '.join(given)} each say where to run; give only one")
    if workers is not None:
        check_count("workers", workers)
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler):
        raise ValueError(f"scheduler is {scheduler!r}, but must be an address such as 'tcp://127.0.0.1:8786'")
    if client is not None or scheduler is not None:
        try:
            from distributed import Client
        except ImportError as error:
            raise ValueError("running on a cluster needs Dask; install spt-cvx with its extra 'dask'") from error
        if client is not None and not isinstance(client, Client):
            raise ValueError(f"client is {client!r}, but must be a Dask Client; give an address as scheduler=")


def _packed(function: Callable[[Task], Returned], tasks: Iterable[Task]) -> _Calls:
    """Each call as bytes, so that a scheduler need not import the user's code and a worker can say what it lacks."""
    for index, task in enumerate(tasks):
        try:
            call = cloudpickle.dumps((function, task))
        except (pickle.PicklingError, TypeError) as error:
            raise ValueError(f"the function cannot be sent to another process ({error}); use 1 worker") from error
        yield index, call


def _run_packed(call: bytes) -> Any:
    try:
        function, task = pickle.loads(call)
    except (ImportError, AttributeError) as error:
        raise ValueError(f"a worker cannot load the function ({error}); install the same code there") from error
    return function(task)


def _on_this_machine(
    function: Callable[[Task], Returned], tasks: Iterator[Task], workers: int | None
) -> Generator[tuple[int, Returned], None, None]:
    from joblib import cpu_count

    if multiprocessing.current_process().daemon:
        if workers and workers > 1:
            _log.warning("A worker of a process pool cannot start %d workers, so it does the work itself.", workers)
        workers = 1
    first = list(islice(tasks, workers or cpu_count()))
    if len(first) > 1:
        yield from _on_processes(_packed(function, chain(first, tasks)), len(first))
    else:
        yield from enumerate(map(function, chain(first, tasks)))


def _on_processes(calls: _Calls, workers: int) -> Generator[tuple[int, Any], None, None]:
    lanes = [_Lane() for _ in range(workers)]
    try:
        running = {lane.start(*call): lane for lane, call in zip(lanes, calls, strict=False)}
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                lane = running.pop(future)
                if isinstance(future.exception(), BrokenExecutor):
                    running[lane.retry()] = lane
                    continue
                finished = lane.index, future.result()
                if call := next(calls, None):
                    running[lane.start(*call)] = lane
                yield finished
    finally:
        for lane in lanes:
            lane.stop()


class _Lane:
    """One worker in a pool of its own, because a death breaks a whole pool and would not say which task caused it."""

    def __init__(self) -> None:
        self._pool: Any = None
        self._future: Future[Any] = Future()

    def start(self, index: int, call: bytes) -> Future[Any]:
        self.index, self._call, self._attempts = index, call, 1
        return self._submit()

    def retry(self) -> Future[Any]:
        if self._attempts == MAX_ATTEMPTS:
            raise SolverError(f"task {self.index} killed {MAX_ATTEMPTS} workers: it crashes, or runs out of memory")
        _log.warning("A worker died; its task runs again on a new one.")
        self._attempts += 1
        return self._submit()

    def stop(self) -> None:
        if self._pool is not None:
            # loky's own thread fails if it is shut down between accepting a task and queueing it.
            deadline = time.monotonic() + _QUEUEING_SECONDS
            while not (self._future.running() or self._future.done()) and time.monotonic() < deadline:
                time.sleep(0.001)
            self._pool.shutdown(kill_workers=True)
            self._pool = None

    def _submit(self) -> Future[Any]:
        from joblib.externals.loky import ProcessPoolExecutor

        if self._pool is not None:
            with suppress(BrokenExecutor):
                self._future = self._pool.submit(_run_packed, self._call)
                return self._future
        self.stop()
        self._pool = ProcessPoolExecutor(1, initializer=_prepare_worker, initargs=(os.getpid(),))
        with _interrupts_held():
            self._future = self._pool.submit(_run_packed, self._call)
        return self._future


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Children inherit the mask, so Ctrl-C does not print a traceback from a worker that is still starting."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # Starting it lifts the mask, and the first worker would start it.
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def _prepare_worker(parent: int) -> None:
    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(_PARENT_POLL_SECONDS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent hears Ctrl-C, and stops its workers.
    if os.name == "posix":  # Elsewhere an orphan's parent id does not change.
        threading.Thread(target=leave_with_parent, daemon=True).start()


def _on_dask(calls: _Calls, client: Any, scheduler: str | None) -> Generator[tuple[int, Any], None, None]:
    from distributed import Client

    if client is not None:
        yield from _on_client(calls, client)
        return
    try:
        client = Client(scheduler, timeout=CONNECT_TIMEOUT_SECONDS, set_as_default=False)
    except OSError as error:
        raise ConnectionError(f"no Dask scheduler answers at {scheduler}; start one with `dask scheduler`") from error
    except (ValueError, TypeError) as error:
        raise ValueError(f"scheduler is {scheduler!r}, but must be an address such as tcp://127.0.0.1:8786") from error
    try:
        yield from _on_client(calls, client)
    finally:
        client.close()


def _on_client(calls: _Calls, client: Any) -> Generator[tuple[int, Any], None, None]:
    from distributed import KilledWorker, as_completed

    if client.status != "running":
        raise ConnectionError(f"the Dask client is {client.status}; connect a new one")
    if not client.nthreads():
        _log.warning("The Dask scheduler has no workers yet; waiting for one.")
    running: dict[Any, int] = {}
    finished = as_completed(loop=client.loop)
    try:
        while True:
            # Asked each time, so that workers that join later get work too.
            room = _DASK_TASKS_PER_THREAD * max(1, sum(client.nthreads().values())) - len(running)
            for index, call in islice(calls, max(room, 0)):
                future = client.submit(_run_packed, call, pure=False)
                running[future] = index
                finished.add(future)
            if not running:
                return
            for future in finished.next_batch():
                try:
                    outcome = future.result()
                except KilledWorker as error:
                    raise SolverError(
                        f"task {running[future]} keeps killing Dask workers: it crashes, or runs out of memory"
                    ) from error
                yield running.pop(future), outcome
                future.release()
    except Exception as error:
        if isinstance(error, CancelledError) or client.status != "running":
            raise ConnectionError("the Dask scheduler was lost, or cancelled the work") from error
        raise
    finally:
        for future in running:
            future.release()
