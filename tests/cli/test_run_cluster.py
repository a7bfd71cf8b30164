"""A real Dask cluster on loopback, with workers and a scheduler that die."""

import os
import signal
import threading

import pytest

from tests.rolling.support import results_in, write_prices, write_spec
from varbt.rolling.cluster import ClusterPool
from varbt.studies.run.study import run

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")


@pytest.fixture
def cluster(tmp_path):
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        local_directory=str(tmp_path),
        silence_logs=50,
        scheduler_kwargs={"allowed_failures": 1},
    ) as cluster:
        yield cluster
        # Workers would wait 30 s to take leave of a scheduler that has gone.
        with dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
            cluster.close()


@pytest.fixture
def spec(tmp_path):
    write_prices(tmp_path / "a.csv", 4250)
    return write_spec(tmp_path)


def after_the_first_block(cluster, act):
    """Calls `act` with the busy workers' addresses, once. The list gets what it returns."""
    done = []

    class Plugin(distributed.SchedulerPlugin):
        def transition(self, key, start, finish, *arguments, **details):
            busy = [at for at, state in cluster.scheduler.workers.items() if state.processing]
            if finish == "memory" and busy and not done:
                done.append(act(busy))

    cluster.scheduler.add_plugin(Plugin())
    return done


def test_a_cluster_that_loses_a_worker(tmp_path, cluster, spec):
    calm = run(spec, output=tmp_path / "calm", jobs=1, quiet=True)
    pids = {nanny.worker_address: nanny.pid for nanny in cluster.workers.values()}
    killed = after_the_first_block(cluster, lambda busy: os.kill(pids[busy[0]], signal.SIGKILL))
    result = run(spec, scheduler=cluster.scheduler_address, quiet=True)
    assert killed and not result.failures
    assert results_in(result.output) == results_in(calm.output)


def test_a_task_that_kills_every_worker_fails_and_does_not_hang(cluster):
    pool = ClusterPool(cluster.scheduler_address)
    try:
        with pytest.raises(distributed.KilledWorker):
            pool.submit(os._exit, 1).result(timeout=120)
        assert pool.submit(abs, -3).result(timeout=120) == 3
    finally:
        pool.close()


def test_a_scheduler_that_goes_ends_the_run_and_the_next_resumes(tmp_path, cluster, spec):
    closing = threading.Thread(target=cluster.sync, args=[cluster.scheduler.close])
    after_the_first_block(cluster, lambda busy: closing.start())
    with pytest.raises(ConnectionError, match="scheduler has gone"):
        run(spec, scheduler=cluster.scheduler_address, quiet=True)
    closing.join()
    assert results_in(tmp_path / "results") == {}
    resumed = run(spec, jobs=1, quiet=True)
    assert results_in(resumed.output) == results_in(run(spec, output=tmp_path / "calm").output)
