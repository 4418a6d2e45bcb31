"""The two ways a call can fail, and the one way it can warn."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class InputError(ValueError):
    """Bad input. The message names the file, the place and the remedy. Exit status 2."""


class NoSolutionError(RuntimeError):
    """A valid problem with no answer, such as no feasible layout. Exit status 1."""


class FadsoptWarning(UserWarning):
    """The result stands, but on something the user should know about."""


_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Yield a list that gains the message of each `warn` inside the block."""
    messages: list[str] = []
    token = _collectors.set((*_collectors.get(), messages))
    try:
        yield messages
    finally:
        _collectors.reset(token)


def warn(message: str) -> None:
    for messages in _collectors.get():
        messages.append(message)
    warnings.warn(message, FadsoptWarning, stacklevel=3)
