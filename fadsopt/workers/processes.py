"""Local processes, for tasks that spend too long in the interpreter to gain from threads."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from queue import SimpleQueue
from typing import Any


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


class HelpedExecutor(Executor):
    """Runs tasks in this process from the start, and in each helper process once that is ready.

    A helper takes seconds to import its libraries, which it does by receiving `sample`, a task's
    argument. Nobody asked for the helpers, so one that cannot start or that fails is done without.
    """

    def __init__(self, helpers: int, sample: object) -> None:
        self._threads, self._helpers = ThreadPoolExecutor(1 + helpers), ExitStack()
        self._idle: SimpleQueue[Executor | None] = SimpleQueue()
        self._idle.put(None)  # this process
        self._closing = False
        with suppress(OSError, NotImplementedError):  # a system without semaphores, for one
            for _ in range(helpers):
                helper = self._helpers.enter_context(processes(1))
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
