"""Local processes, for tasks that spend too long in the interpreter to gain from threads."""

import gc
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from importlib import import_module
from multiprocessing import Pipe, resource_tracker
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import Any, NamedTuple

from fadsopt import cache
from fadsopt.environment import changed_environment
from fadsopt.interrupts import uninterrupted

_STARTED_EARLY: ContextVar[list["_Helper"]] = ContextVar("started_early")
CANNOT_START = (OSError, NotImplementedError, BrokenExecutor)  # without semaphores, for one
_WORKER_VARIABLES = {
    # The processes already fill the cores, and BLAS threads that wait for one spin.
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    # loky would take a worker's compiled programs for a leak, and start it again without them.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",
}


def _set_up_worker(lifeline: Connection) -> None:
    """Leave Ctrl-C to the parent, and exit when its end of the pipe closes.

    The parent's id would not do: on Windows it stays the same when the parent is killed.
    """

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
    cache.replace_damaged_entries()


@contextmanager
def _starting_quietly() -> Iterator[None]:
    """For the workers that the block starts, and the processes that track their semaphores."""
    with uninterrupted(), changed_environment(), ExitStack() as stack:
        # A user's signal.py or random.py in the current folder would be imported for Python's.
        os.environ["PYTHONSAFEPATH"] = "1"
        # After a Ctrl-C the trackers remove what is left, which is nothing to warn of.
        filters = os.environ.get("PYTHONWARNINGS"), "ignore:resource_tracker"
        os.environ["PYTHONWARNINGS"] = ",".join(filter(None, filters))
        if sys.platform != "win32":
            # A worker inherits the mask, and so is deaf to Ctrl-C even before it is set up.
            resource_tracker.ensure_running()  # first, since that clears the mask
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, mask)
        yield


@contextmanager
def processes(count: int) -> Iterator[Executor]:
    """Raises one of `CANNOT_START` where the system allows no worker processes."""
    # loky starts fresh interpreters: a fork after JAX has started can deadlock.
    from loky import ProcessPoolExecutor

    with ExitStack() as stack:
        lifeline, _ = map(stack.enter_context, Pipe(duplex=False))
        with _starting_quietly():
            executor = ProcessPoolExecutor(
                count, initializer=_set_up_worker, initargs=(lifeline,), env=_WORKER_VARIABLES
            )
            stack.callback(executor.shutdown, kill_workers=True)
            executor.submit(int)  # the workers start with the first task
        yield executor


class _Helper(NamedTuple):
    executor: Executor
    stop: Callable[[], None]

    @classmethod
    def start(cls) -> "_Helper":
        stack = ExitStack()
        return cls(stack.enter_context(processes(1)), stack.close)


def _load(module: str) -> None:
    gc.set_threshold(1_000_000)  # as the command line does, and for its reason
    import_module(module)


@contextmanager
def head_start(helpers: int, module: str) -> Iterator[None]:
    """Start helpers that the block may want, and have them import `module`.

    They then load their libraries while this process loads its own.
    """
    started: list[_Helper] = []
    token = _STARTED_EARLY.set(started)
    try:
        with suppress(*CANNOT_START):
            for _ in range(helpers):
                started.append(_Helper.start())
                started[-1].executor.submit(_load, module)
        yield
    finally:
        keep_early_helpers(0)
        _STARTED_EARLY.reset(token)


def keep_early_helpers(count: int) -> None:
    """Stop the others, to free their memory."""
    early = _STARTED_EARLY.get([])
    while len(early) > count:
        early.pop().stop()


class HelpedExecutor(Executor):
    """Runs tasks in this process from the start, and in each helper process once that is ready.

    A helper takes seconds to import its libraries, which it does by receiving `sample`, a task's
    argument. Nobody asked for the helpers, so one that cannot start or that fails is done without.
    """

    def __init__(self, helpers: int, sample: object) -> None:
        self._threads, self._helpers = ThreadPoolExecutor(1 + helpers), ExitStack()
        self._idle: SimpleQueue[Executor | None] = SimpleQueue()
        self._idle.put(None)  # this process
        self._closing, early = False, _STARTED_EARLY.get([])
        for _ in range(helpers):
            with suppress(*CANNOT_START):
                helper, stop = early.pop() if early else _Helper.start()
                self._helpers.callback(stop)
                helper.submit(id, sample).add_done_callback(partial(self._welcome, helper))

    def _welcome(self, helper: Executor, start: Future) -> None:
        if not start.exception():
            self._idle.put(helper)

    def _run(self, task: Callable[[], Any]) -> Any:
        while helper := self._idle.get():
            # If the fault is the task's own, it is raised when the task comes to run here.
            with suppress(Exception):
                result = helper.submit(task).result()
                self._idle.put(helper)
                return result
        try:
            return None if self._closing else task()
        finally:
            self._idle.put(None)

    def submit(self, task: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future:
        return self._threads.submit(self._run, partial(task, *arguments, **options))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Tasks that have not begun are always dropped."""
        self._closing = True
        self._helpers.close()
        self._threads.shutdown(wait, cancel_futures=True)
