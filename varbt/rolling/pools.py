"""Where tasks run: joblib's process pool on this machine, or a Dask cluster."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Protocol

from varbt.errors import InputError
from varbt.rolling.keys import content_key
from varbt.rolling.threads import hold_to_one_thread

CLUSTER_WAIT_SECONDS = 30


class Pool(Protocol):
    @property
    def size(self) -> int:
        """How many tasks can run at once."""

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]: ...

    def close(self) -> None:
        """Abandon the tasks in flight. A local pool starts again on the next submit."""


def available_cores() -> int:
    """Within the limits of the container and of the process's affinity."""
    from joblib import cpu_count

    return int(cpu_count())


class LocalPool:
    def __init__(self, size: int):
        self.size = size
        self._executor: Any = None

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        if self._executor is None:
            from joblib.externals.loky import ProcessPoolExecutor

            # A fork inherits the imports and the loaded kernels, which saves each worker seconds.
            # It is safe only on Linux and with no other thread running.
            can_fork = sys.platform == "linux" and threading.active_count() == 1
            self._executor = ProcessPoolExecutor(
                self.size,
                context=multiprocessing.get_context("fork") if can_fork else None,
                initializer=_start_worker,
                initargs=(os.getpid(),),
            )
        return self._executor.submit(function, *arguments)

    def close(self) -> None:
        executor, self._executor = self._executor, None
        if executor is not None:
            executor.shutdown(wait=True, kill_workers=True)


def _start_worker(parent: int) -> None:
    # Ctrl-C reaches the whole process group, and the parent decides what happens.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    hold_to_one_thread()
    gc.freeze()  # searching a fork's inherited objects would copy their memory
    if os.name == "posix":
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """A parent that gets kill -9 cannot stop its workers."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


class ClusterPool:
    """Tasks carry their own data, so the cluster needs no shared file system.

    Not joblib's Dask back end, which keeps waiting for a task that Dask has given up on.
    """

    def __init__(self, address: str):
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask: pip install 'varbt[dask]'.") from None
        try:
            self._client = Client(address, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at '{address}': {error}") from None
        try:
            self._client.wait_for_workers(1, timeout=CLUSTER_WAIT_SECONDS)
        except TimeoutError:
            self._client.close()
            raise InputError(f"the Dask scheduler at '{address}' has no workers.") from None
        self._executor = self._client.get_executor(pure=False)
        self.size = max(sum(self._client.nthreads().values()), 1)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        if self._client.status != "running":
            raise ConnectionError("the Dask scheduler has gone. Run again to resume.")
        return self._executor.submit(_on_cluster, content_key(), _Parcel(function, arguments))

    def close(self) -> None:
        self._client.close()


class _Parcel:
    """Keeps Dask from searching the arguments for its own tasks and keys."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]):
        self.function, self.arguments = function, arguments


def _on_cluster(versions: bytes, parcel: _Parcel) -> Any:
    if versions != content_key():
        raise RuntimeError("a Dask worker has other versions of varbt or its libraries")
    hold_to_one_thread()
    return parcel.function(*parcel.arguments)
