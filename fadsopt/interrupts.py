"""Ctrl-C.

Python's own KeyboardInterrupt is not safe around JAX. Raised while a compiled module loads, it can
crash the process or come out as an ImportError. Raised in JAX's garbage callback, it is lost.
"""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

INTERRUPTED = "Interrupted. To continue, run the command again; for a search, add --resume."


def _exit_now(number: int, _: object) -> None:
    with suppress(OSError):
        os.write(2, (os.linesep * os.isatty(2) + INTERRUPTED + os.linesep).encode())
    os._exit(128 + number)


def exit_on_interrupt() -> None:
    """Have Ctrl-C end the process without unwinding it.

    Nothing needs cleaning up: files are replaced whole, and workers end when their parent does.
    """
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:  # a background job ignores it
        signal.signal(signal.SIGINT, _exit_now)
    if os.getpid() == 1:  # a container's first process gets only the signals that it handles
        signal.signal(signal.SIGTERM, _exit_now)


@contextmanager
def uninterrupted() -> Iterator[None]:
    """A Ctrl-C during the block takes effect when it ends."""
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return
    held = []
    signal.signal(signal.SIGINT, lambda *arguments: held.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if held:
            handler(*held[0])
