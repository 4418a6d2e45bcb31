"""Where independent tasks run: in this process, in local processes or on a Dask cluster.

A task is a module-level function of its arguments alone. It opens no file, so workers need no
shared disk, and it draws from its own seed, so the result does not depend on who ran it.
"""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    wait,
)
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from fadsopt.errors import InputError, NoSolutionError, warn
from fadsopt.progress import track

from .processes import CANNOT_START, HelpedExecutor, keep_early_helpers, processes
from .threads import cores, threads

T = TypeVar("T")


NO_WORKERS_PATIENCE = 60.0
"""Seconds for which a cluster may have no workers."""
_POLL = 1.0  # s
_MOST_HELPERS = 3  # each takes 0.3 GB


def helpers_for(runs: int) -> int:
    """How many helper processes are worth starting. Each needs an idle core and two runs' work."""
    return max(min(cores() - 1, (runs - 1) // 2, _MOST_HELPERS), 0)


def _lost(what: str) -> NoSolutionError:
    return NoSolutionError(
        f"{what}. Run the command again to carry on; for a search, add --resume."
    )


class Pool:
    """Tasks in flight. `watch` is called while none finishes, and raises if none ever will."""

    def __init__(self, executor: Executor, watch: Callable[[], None]) -> None:
        self._executor, self._watch = executor, watch
        self._running: dict[Future, Any] = {}

    @contextmanager
    def _losses_explained(self) -> Iterator[None]:
        try:
            yield
        except BrokenExecutor:
            raise _lost("A worker process died, perhaps for want of memory") from None
        except Exception as error:
            # Dask is optional, so its errors are known by name.
            if type(error).__name__ == "KilledWorker":
                raise _lost("One task killed several workers, perhaps for want of memory") from None
            if isinstance(error, CancelledError | OSError) or "Closed" in type(error).__name__:
                raise _lost("The connection to the workers was lost") from None
            raise

    def submit(self, key: Any, task: Callable[..., Any], *arguments: Any) -> None:
        with self._losses_explained():
            self._running[self._executor.submit(task, *arguments)] = key

    def results(self) -> Iterator[tuple[Any, Any]]:
        """Each task's key and result as it ends, including tasks that are submitted meanwhile.

        Raises `NoSolutionError` if the workers are lost.
        """
        while self._running:
            wait(self._running, _POLL, FIRST_COMPLETED)
            done = [future for future in self._running if future.done()]
            if not done:
                self._watch()
            for future in done:
                with self._losses_explained():
                    result = future.result()
                yield self._running.pop(future), result


class _ClusterWatch:
    """Dask waits for ever on a scheduler or on workers that have gone."""

    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._empty_since: float | None = None

    def __call__(self) -> None:
        workers = None
        if self._client.status == "running":
            with suppress(OSError, RuntimeError, AttributeError):
                workers = self._client.nthreads(callback_timeout=10)
        if workers is None:
            raise _lost(f"The scheduler at {self._address} no longer answers")
        if workers:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = time.monotonic()
            warn(
                f"the scheduler at {self._address} has no workers left. Start one within "
                f"{NO_WORKERS_PATIENCE:g} s with `dask worker {self._address}`."
            )
        elif time.monotonic() - self._empty_since > NO_WORKERS_PATIENCE:
            raise _lost(f"The scheduler at {self._address} still has no workers")


@dataclass(frozen=True)
class Workers:
    """`jobs` local processes, or the Dask cluster whose scheduler listens at `scheduler`.

    With one job the work stays in this process, unless it may be `helped` by others on idle cores.
    """

    jobs: int = 1
    scheduler: str | None = None
    helped: bool = False

    @classmethod
    def of(cls, jobs: int | None, scheduler: str | None) -> "Workers":
        return cls(1, scheduler, helped=True) if jobs is None else cls(jobs, scheduler)

    def __post_init__(self) -> None:
        if self.jobs < 1:
            raise InputError(f"--jobs is {self.jobs}; give 1 or more.")
        if self.scheduler and self.jobs > 1:
            raise InputError("--jobs and --scheduler are both given; choose one.")

    @property
    def serial(self) -> bool:
        return self.jobs == 1 and not self.scheduler

    @contextmanager
    def pool(self, runs: Sequence[object] = ()) -> Iterator[Pool]:
        """The cluster, local processes, or else threads of this process.

        `runs` has an argument of each chain of tasks that is to come.
        """
        if self.serial:
            helpers = self.helped * helpers_for(len(runs))
            keep_early_helpers(helpers)
            local = HelpedExecutor(helpers, runs[-1]) if helpers > 0 else threads()
            # BLAS's own threads gain nothing on small matrices, and spin when the cores are busy.
            with threadpool_limits(1, "blas"), local as executor:
                yield Pool(executor, lambda: None)
            return
        if self.scheduler:
            client = self._connect()
            try:
                yield Pool(client.get_executor(pure=False), _ClusterWatch(client, self.scheduler))
            finally:
                with suppress(OSError):
                    client.close(timeout=5)
            return
        with ExitStack() as stack:
            try:
                executor = stack.enter_context(processes(self.jobs))
            except CANNOT_START as error:
                warn(f"no worker process can start here ({error}), so this one does all the work.")
                executor = stack.enter_context(threads(1))
            yield Pool(executor, lambda: None)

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
        with self.pool() as pool:
            for index, item in enumerate(items):
                pool.submit(index, task, item)
            yield from track(pool.results(), label, len(items))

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
            client.wait_for_workers(1, timeout=NO_WORKERS_PATIENCE)
        except TimeoutError:
            client.close()
            raise InputError(
                f"The scheduler at {self.scheduler} has no workers. Start one with "
                f"`dask worker {self.scheduler}`."
            ) from None
        return client


SERIAL = Workers()
