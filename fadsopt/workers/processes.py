"""Local processes, for tasks that spend too long in the interpreter to gain from threads."""

import gc
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from importlib import import_module
from queue import SimpleQueue
from typing import Any, NamedTuple

_STARTED_EARLY: ContextVar[list["_Helper"]] = ContextVar("started_early")
_CANNOT_START = (OSError, NotImplementedError, BrokenExecutor)  # without semaphores, for one


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and exit if it is killed."""

    def watch(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, args=(os.getppid(),), daemon=True).start()


@contextmanager
def processes(count: int) -> Iterator[Executor]:
    # loky starts fresh interpreters: a fork after JAX has started can deadlock.
    from loky import ProcessPoolExecutor

    # The processes already fill the cores, and BLAS threads that wait for one spin.
    limits = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    executor = ProcessPoolExecutor(count, initializer=_follow_parent, env=limits)
    try:
        yield executor
    finally:
        executor.shutdown(kill_workers=True)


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
        with suppress(*_CANNOT_START):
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
            with suppress(*_CANNOT_START):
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
