"""Threads of this process. NumPy and compiled programs release the interpreter while they work."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from fadsopt.progress import track

T = TypeVar("T")

_MOST_THREADS = 8


def cores() -> int:
    """How many this process may keep busy. A container sees all of its host's, but has a quota."""
    from loky import cpu_count

    return cpu_count()


@contextmanager
def threads(most: int = _MOST_THREADS) -> Iterator[Executor]:
    """One for each core."""
    executor = ThreadPoolExecutor(min(cores(), most))
    try:
        yield executor
    finally:
        executor.shutdown(cancel_futures=True)


def in_threads(task: Callable[[Any], T], items: Sequence[Any], label: str = "") -> list[T]:
    """Run `task` on each item, side by side in this process. With a `label`, report progress."""
    with threads() as executor:
        results = executor.map(task, items)
        return list(track(results, label, len(items)) if label else results)


@contextmanager
def meanwhile(task: Callable[[], T]) -> Iterator[Future[T]]:
    """Run a short task in a thread while the block runs, and then wait for it."""
    with threads() as executor:
        future = executor.submit(task)
        yield future
        future.result()
