"""Where the `fadsopt` command starts. It imports as little as it can until Ctrl-C is safe."""

import os
import sys


def run() -> int:
    from .interrupts import exit_on_interrupt

    exit_on_interrupt()
    from .cli import main

    return main.run()


if __name__ == "__main__":
    # `python -m` looks in the current folder first, and would take a user's random.py for Python's.
    if sys.path[0] == os.getcwd() and not os.path.isdir("fadsopt/cli"):  # noqa: PTH109, PTH112
        del sys.path[0]
    sys.exit(run())
