"""Real signals, deaths, full disks and clusters. The result is always that of a calm run."""

import json
import os
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import psutil
import pytest

from tests.rolling.support import Launched, results_in, varbt, wait_until, write_prices, write_spec
from varbt.models.historical.hs import Hs
from varbt.studies.run.study import run

BLOCKS = 16


@pytest.fixture(scope="module")
def calm_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calm")
    write_prices(folder / "a.csv", 250 + 250 * BLOCKS)
    run(write_spec(folder), jobs=1, quiet=True)
    return folder


@pytest.fixture
def calm(calm_folder, tmp_path):
    for name in ("a.csv", "spec.yaml"):
        shutil.copy(calm_folder / name, tmp_path)
    return results_in(calm_folder / "results")


def launch_and_hold(folder, jobs):
    """A run whose eleventh block waits for the file `go`, and the process that holds that block."""
    forecast = Hs.forecast

    def hold(self, block):
        if block.origin == 2500:
            (folder / "held.tmp").write_text(str(os.getpid()))
            (folder / "held.tmp").replace(folder / "held")
            wait_until((folder / "go").exists)
        return forecast(self, block)

    launched = Launched(
        folder, "run", "spec.yaml", "-j", jobs, before=lambda: setattr(Hs, "forecast", hold)
    )
    wait_until((folder / "held").exists)
    return launched, int((folder / "held").read_text())


def resume(folder, calm):
    """How many blocks the next run needed to reach the calm result."""
    assert varbt(folder, "run", "spec.yaml", "-j", 1).code == 0
    assert results_in(folder / "results") == calm
    return json.loads((folder / "results/run.json").read_text())["counts"]["blocks_computed"]


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    ("send", "number", "code", "jobs"),
    [
        (os.killpg, signal.SIGINT, 130, 2),
        (os.kill, signal.SIGTERM, 143, 2),
        (os.kill, signal.SIGTERM, 143, 1),
        (os.kill, signal.SIGKILL, -9, 2),
    ],
    ids=["ctrl-c", "sigterm", "sigterm-alone", "kill-9"],
)
def test_a_signal_loses_only_the_blocks_in_flight(tmp_path, calm, send, number, code, jobs):
    launched, _ = launch_and_hold(tmp_path, jobs)
    workers = psutil.Process(launched.pid).children()
    assert len(workers) >= (jobs if jobs > 1 else 0)
    send(launched.pid, number)
    assert launched.wait().code == code
    wait_until(lambda: all(map(has_ended, workers)), 10)
    assert results_in(tmp_path / "results") == {}
    in_flight = 5 if jobs > 1 else 0
    assert 1 <= resume(tmp_path, calm) <= BLOCKS - 10 + in_flight


def test_a_dead_worker_is_replaced(tmp_path, calm):
    launched, worker = launch_and_hold(tmp_path, 2)
    os.kill(worker, signal.SIGKILL)
    (tmp_path / "go").touch()
    assert (launched.wait().code, "a worker died" in launched.err) == (0, True)
    assert results_in(tmp_path / "results") == calm


def test_a_second_run_says_who_holds_the_folder(tmp_path, calm):
    first, _ = launch_and_hold(tmp_path, 2)
    second = varbt(tmp_path, "run", "spec.yaml", "--fresh")
    (tmp_path / "go").touch()
    assert (second.code, f"process {first.pid} on" in second.err) == (2, True)
    assert first.wait().code == 0
    assert results_in(tmp_path / "results") == calm


def stored_blocks(folder):
    with closing(sqlite3.connect(folder / "results/.varbt/run.sqlite")) as connection:
        return connection.execute("SELECT count(*) FROM results").fetchone()[0]


@pytest.mark.parametrize("stage", ["blocks", "files"])
def test_a_write_that_the_system_refuses(tmp_path, calm, stage):
    def limit_files():
        size = 250_000 if stage == "blocks" else len(calm["forecasts/a/hs_w250.csv"]) - 1
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    done = varbt(tmp_path, "run", "spec.yaml", "-j", 2, before=limit_files)
    assert (done.code, "run again to resume" in done.err) == (1, True)
    assert results_in(tmp_path / "results") == {}
    kept = stored_blocks(tmp_path)
    assert kept > 0 and (kept == BLOCKS) == (stage == "files")
    assert resume(tmp_path, calm) == BLOCKS - kept


def test_a_full_disk(tmp_path, calm):
    def on_small_disk(script):
        mount = "mkdir -p small && mount -t tmpfs -o size=250k tmpfs small"
        command = ["unshare", "-rm", "sh", "-c", f"{mount} && {script}", sys.executable]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    if not shutil.which("unshare") or on_small_disk("true").returncode:
        pytest.skip("cannot mount a small file system")
    done = on_small_disk('"$0" -m varbt run spec.yaml -j 2 -o small; echo $?; cp -r small results')
    assert (done.stdout, "disk is full" in done.stderr) == ("1\n", True)
    assert results_in(tmp_path / "results") == {}
    assert resume(tmp_path, calm) < BLOCKS
