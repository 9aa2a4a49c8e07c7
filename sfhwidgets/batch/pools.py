"""Where fits run: in this process, in processes of their own, or on a dask cluster."""

import os
import threading
import time
import warnings
from abc import ABC, abstractmethod
from concurrent.futures import BrokenExecutor, Future
from typing import Any

import xarray as xr

from sfhwidgets.analysis.stack import Digest
from sfhwidgets.bases.load import BUNDLED, source_of
from sfhwidgets.batch.worker import Task, fit_task


class Pool(ABC):
    @property
    @abstractmethod
    def capacity(self) -> int:
        """How many tasks to have under way."""

    @abstractmethod
    def submit(self, task: Task) -> "Future[Digest]":
        """A future that raises only if the task's worker died."""

    @abstractmethod
    def close(self) -> None: ...


class ThisProcess(Pool):
    capacity = 1

    def submit(self, task: Task) -> "Future[Digest]":
        future: Future[Digest] = Future()
        future.set_result(fit_task(task))
        return future

    def close(self) -> None:
        pass


class Processes(Pool):
    """Each worker has an executor of its own, since a death breaks all of an executor's tasks."""

    def __init__(self, count: int) -> None:
        self._count, self._tasks = count, dict[Any, Future[Digest]]()

    @property
    def capacity(self) -> int:
        return self._count

    def submit(self, task: Task) -> "Future[Digest]":
        from loky import ProcessPoolExecutor

        for executor in [e for e, future in self._tasks.items() if future.done()]:
            try:
                self._tasks[executor] = executor.submit(fit_task, task)
                return self._tasks[executor]
            except BrokenExecutor:
                del self._tasks[executor]
                executor.shutdown(wait=False)
        one_thread = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1")
        executor = ProcessPoolExecutor(
            1, initializer=_end_with_parent, initargs=(os.getpid(),), env=one_thread
        )
        self._tasks[executor] = executor.submit(fit_task, task)
        return self._tasks[executor]

    def close(self) -> None:
        for executor, future in self._tasks.items():
            executor.shutdown(kill_workers=not future.done())


def _end_with_parent(parent: int) -> None:
    """A parent that is killed cannot stop its workers, so they watch for that themselves."""
    import psutil

    def watch() -> None:
        try:
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        except psutil.NoSuchProcess:
            pass
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class Cluster(Pool):
    """Files and the basis travel with the tasks, so the workers need none of our folders."""

    def __init__(self, client: Any, basis: xr.Dataset) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise ValueError(
                "A cluster needs dask: install sfhwidgets with its 'cluster' extra."
            ) from None
        self._is_ours = isinstance(client, str)
        self._client = Client(client, set_as_default=False) if self._is_ours else client
        self._executor = self._client.get_executor(pure=False)
        self._counted = (-float("inf"), 0)
        self._basis = None
        if not set(source_of(basis).split("+")) <= set(BUNDLED):
            # As a task's result, and not scattered, it outlives the workers that hold it.
            with warnings.catch_warnings(action="ignore", category=UserWarning):  # Of its size.
                self._basis = self._client.submit(
                    xr.Dataset.from_dict, basis.to_dict("array"), pure=False
                )

    @property
    def capacity(self) -> int:
        """A few tasks for each thread keep the workers busy and the scheduler's memory flat."""
        if time.monotonic() > self._counted[0] + 10:  # A cluster may grow.
            self._counted = time.monotonic(), sum(self._client.nthreads().values())
        return max(16, 4 * self._counted[1])

    def submit(self, task: Task) -> "Future[Digest]":
        return self._executor.submit(fit_task, task.packed(), self._basis)

    def close(self) -> None:
        self._executor.shutdown(wait=False)  # This cancels what is left.
        if self._is_ours:
            self._client.close()
