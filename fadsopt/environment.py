"""Environment variables that are set for a while, and that no later program inherits."""

import os
from collections.abc import Iterator
from contextlib import contextmanager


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
