"""A Dask cluster on loopback, started with the manual's commands and ended by kill -9.

`distributed.LocalCluster.close` can wait for ever once its scheduler has gone.
"""

import json
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import pytest

from tests.rolling.support import wait_until


@dataclass
class Cluster:
    address: str
    scheduler: subprocess.Popen
    workers: list[subprocess.Popen]


@contextmanager
def dask_cluster(folder, workers):
    """Dead workers stay dead: no nanny restarts them."""
    distributed = pytest.importorskip("distributed")
    folder.mkdir()
    with ExitStack() as stack:
        log = stack.enter_context((folder / "log").open("w"))

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, "--scheduler-file", "address.json"]
            command += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
            process = subprocess.Popen([*command, "--no-dashboard"], cwd=folder, stderr=log)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0")
        options = ("--no-nanny", "--nthreads", "1", "--local-directory", ".")
        started = [start("worker", *options) for _ in range(workers)]
        announced = folder / "address.json"
        wait_until(lambda: announced.exists() and announced.read_text().endswith("}"))
        address = json.loads(announced.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=120)
        yield Cluster(address, scheduler, started)
