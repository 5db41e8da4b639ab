"""Spread tasks over local threads, an executor or a Dask cluster, with progress and Ctrl-C.

Compiled code never sees Ctrl-C. So it runs beside the main thread, and shares with it a *pulse*:
two numbers, the first set to ask it to stop, the second set by it to the share of its work done.
"""

import hashlib
import os
import pickle
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from . import _checks
from ._checks import Floats

Job = Callable[[Any, Floats], Any]
"""``job(task, pulse)``: picklable, and holding whatever is large and common to the tasks."""

_QUIET_SECONDS = 2.0
_POLL_SECONDS = 0.1
_RESENDS = 5


def count_workers(workers: Any, executor: Any) -> int:
    """How many tasks can run at once."""
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise TypeError(
            f"executor is {executor!r}; give a concurrent.futures executor, a Dask Client, or None."
        )
    if workers is not None:
        return _checks.count("workers", workers)
    if _is_dask(executor):
        return max(1, sum(executor.nthreads().values()))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return getattr(executor, "_max_workers", None) or cores or 1


def distribute(
    job: Job, tasks: Sequence[Any], collect: Callable, workers: int, executor: Any, ahead: int
) -> None:
    """Call ``collect(task, job(task, pulse))`` for each task, in order, on the calling thread.

    At most ``ahead`` tasks are under way or waiting to be collected.
    """
    pulses = np.zeros((len(tasks), 16))  # a cache line apart
    with ExitStack() as stack:
        if executor is None:
            executor = futures.ThreadPoolExecutor(workers, "sirsnet")
            stack.callback(executor.shutdown, wait=False)  # Ctrl-C need not wait for the compiler
        courier = _courier(job, executor, stack)
        show = stack.enter_context(_progress())
        pending: deque[Any] = deque()
        try:
            for k, task in enumerate(tasks):
                for later in range(k + len(pending), min(k + ahead, len(tasks))):
                    pending.append(courier.send(tasks[later], pulses[later]))
                while not courier.arrived(pending[0]):
                    show(pulses[:, 1].mean())
                    pending[0] = courier.resend_if_lost(pending[0], task)
                collect(task, pending.popleft().result())
                pulses[k, 1] = 1
                show((k + 1) / len(tasks))
        finally:
            pulses[:, 0] = 1
            for future in pending:
                future.cancel()


@contextmanager
def _progress() -> Iterator[Callable[[float], None]]:
    """A function that shows the share of work done on stderr, once the work has proved long."""
    begun, bars = time.monotonic(), []

    def show(share: float) -> None:
        nonlocal begun
        if share == 0:  # still compiling
            begun = time.monotonic()
        if os.environ.get("SIRSNET_QUIET") or time.monotonic() - begun < _QUIET_SECONDS:
            return
        if not bars:
            from tqdm import tqdm

            layout = "simulating {percentage:3.0f}%|{bar}| {remaining} left"
            bars.append(tqdm(total=1, initial=share, bar_format=layout, leave=False, miniters=0))
        for bar in bars:
            bar.update(max(0, share - bar.n))

    try:
        yield show
    finally:
        for bar in bars:
            bar.close()


def _is_dask(executor: Any) -> bool:
    return "distributed" in sys.modules and isinstance(executor, sys.modules["distributed"].Client)


def _courier(job: Job, executor: Any, stack: ExitStack) -> "_Threads":
    if isinstance(executor, futures.ThreadPoolExecutor):
        return _Threads(job, executor)
    if _is_dask(executor):
        return _Dask(job, executor)
    folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="sirsnet-"))
    return _Processes(job, executor, Path(folder))


class _Threads:
    """Threads share the job and the pulse."""

    def __init__(self, job: Job, executor: Any) -> None:
        self.job, self.executor = job, executor

    def send(self, task: Any, pulse: Floats) -> Any:
        return self.executor.submit(self.job, task, pulse)

    def arrived(self, future: Any) -> bool:
        """Wait a moment, and say whether the result or the task's own error is there."""
        with suppress(TimeoutError):
            return not isinstance(future.exception(_POLL_SECONDS), _JobUnknown)
        return False

    def resend_if_lost(self, future: Any, task: Any) -> Any:
        return future


class _Processes(_Threads):
    """Each worker reads the job once from a file. One that cannot see the file is sent a copy."""

    def __init__(self, job: Job, executor: Any, folder: Path) -> None:
        super().__init__(job, executor)
        content = pickle.dumps(job, pickle.HIGHEST_PROTOCOL)
        self.path = folder / hashlib.sha256(content).hexdigest()
        self.path.write_bytes(content)

    def send(self, task: Any, pulse: Floats) -> Any:
        return self.executor.submit(_work, str(self.path), task)

    def resend_if_lost(self, future: Any, task: Any) -> Any:
        if future.done() and isinstance(future.exception(), _JobUnknown):
            return self.executor.submit(_work, str(self.path), task, self.path.read_bytes())
        return future


class _Dask(_Threads):
    """The job is scattered once, and again only if every worker that held it has died."""

    def __init__(self, job: Job, executor: Any) -> None:
        super().__init__(job, executor)
        self.remote = executor.scatter([job], hash=False)[0]

    def send(self, task: Any, pulse: Floats) -> Any:
        return self.executor.submit(_call, self.remote, task, pure=False)


class _JobUnknown(Exception):
    """The worker has neither the job nor its file."""


_latest: dict[str, Job] = {}
"""In a worker process: the latest job, by its digest."""


def _work(path: str, task: Any, content: bytes | None = None) -> Any:
    digest = Path(path).name
    if (job := _latest.get(digest)) is None:
        with suppress(OSError):
            content = content or Path(path).read_bytes()
        if content is None or hashlib.sha256(content).hexdigest() != digest:
            raise _JobUnknown
        _latest.clear()
        job = _latest[digest] = pickle.loads(content)
    return _call(job, task)


def _call(job: Job, task: Any) -> Any:
    return job(task, np.zeros(2))
