"""A real Dask scheduler and its worker processes, on loopback."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

_SCHEDULER = """
import asyncio, sys
from distributed import Scheduler

async def main():
    async with Scheduler(
        host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0", scheduler_file=sys.argv[1]
    ) as scheduler:
        await scheduler.finished()

asyncio.run(main())
"""
_WORKER = """
import asyncio, sys
from distributed import Worker

async def main():
    async with Worker(
        sys.argv[1], host="127.0.0.1", nthreads=1, dashboard=False, dashboard_address="127.0.0.1:0", local_directory="."
    ) as worker:
        await worker.finished()

asyncio.run(main())
"""


class Cluster(NamedTuple):
    address: str
    scheduler: subprocess.Popen
    workers: list[subprocess.Popen]


def wait_for(condition, seconds=90):
    """Return the first true value of ``condition()``."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return value


@contextmanager
def dask_cluster(workers=2):
    """Start a cluster whose workers have no nanny, so one that is killed stays dead. They cannot import ``tests``."""
    from distributed import Client

    processes = []
    with tempfile.TemporaryDirectory() as folder:

        def start(program, argument):
            command = [sys.executable, "-c", program, argument]
            processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
            return processes[-1]

        try:
            contact = Path(folder, "scheduler.json")
            scheduler = start(_SCHEDULER, str(contact))
            wait_for(lambda: contact.exists() and contact.read_text().endswith("}"))
            address = json.loads(contact.read_text())["address"]
            cluster = Cluster(address, scheduler, [start(_WORKER, address) for _ in range(workers)])
            if workers:
                with Client(address, set_as_default=False) as client:
                    client.wait_for_workers(workers, timeout=90)
            yield cluster
        finally:
            for process in processes:
                process.kill()
                process.wait()
