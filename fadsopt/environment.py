"""Environment variables that are set for a while, and that no later program inherits."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

INLINE_DISPATCH = "FADSOPT_INLINE_DISPATCH"
"""Makes JAX run each program on the thread that calls it. Our programs are short, and handing them
to another thread costs a search a tenth of its time. The command line sets this for itself and its
workers; a user's own program keeps JAX's default."""


@contextmanager
def changed_environment() -> Iterator[None]:
    """Whatever the block does to the variables is undone when it ends."""
    before = dict(os.environ)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)
