"""Where independent tasks run: in this process, in local processes or on a Dask cluster.

A task is a module-level function of its arguments alone. It opens no file, so workers need no
shared disk, and it draws from its own seed, so the result does not depend on who ran it.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from .errors import InputError
from .progress import track

T = TypeVar("T")


@dataclass(frozen=True)
class Workers:
    """`jobs` local processes, or the Dask cluster whose scheduler listens at `scheduler`."""

    jobs: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.jobs < 1:
            raise InputError(f"--jobs is {self.jobs}; give 1 or more.")
        if self.scheduler and self.jobs > 1:
            raise InputError("--jobs and --scheduler are both given; choose one.")

    @property
    def serial(self) -> bool:
        return self.jobs == 1 and not self.scheduler

    @contextmanager
    def executor(self) -> Iterator[Executor]:
        """The cluster, or a pool of local processes. Serial work needs neither."""
        if self.scheduler:
            with self._connect() as client:
                yield client.get_executor(pure=False)
        else:
            # loky starts fresh interpreters: a fork after JAX has started can deadlock.
            from loky import ProcessPoolExecutor

            pool = ProcessPoolExecutor(self.jobs, initializer=_follow_parent)
            try:
                yield pool
            finally:
                pool.shutdown(kill_workers=True)

    def map(self, task: Callable[[Any], T], items: Iterable[Any], label: str) -> list[T]:
        """Run `task` on each item, with progress, and return the results in order."""
        results = dict(self.as_done(task, list(items), label))
        return [results[index] for index in range(len(results))]

    def as_done(
        self, task: Callable[[Any], T], items: Sequence[Any], label: str
    ) -> Iterator[tuple[int, T]]:
        """Each item's index and result, as soon as it is there."""
        if self.serial or not items:
            yield from enumerate(map(task, track(items, label)))
            return
        with self.executor() as executor:
            futures = {executor.submit(task, item): index for index, item in enumerate(items)}
            for future in track(as_completed(futures), label, len(futures)):
                yield futures[future], future.result()

    def _connect(self) -> Any:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "--scheduler needs Dask; install fadsopt with its 'cluster' extra."
            ) from None
        try:
            client = Client(self.scheduler, timeout=10, set_as_default=False)
        except (OSError, ValueError):
            raise InputError(
                f"No Dask scheduler answers at {self.scheduler}. Start `dask scheduler` and give "
                "the address that it prints."
            ) from None
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            client.close()
            raise InputError(
                f"The scheduler at {self.scheduler} has no workers. Start one with "
                f"`dask worker {self.scheduler}`."
            ) from None
        return client


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and exit if it is killed."""
    import os
    import signal
    import threading
    import time

    def watch(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, args=(os.getppid(),), daemon=True).start()


SERIAL = Workers()
