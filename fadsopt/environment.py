"""What libraries take from the environment, set so that no later program inherits it."""

import logging
import os
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from importlib import import_module
from pathlib import Path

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
        os.environ.update(before.items() - os.environ.items())


def ignore_library_settings() -> None:
    """Keep a user's settings for Matplotlib and ezdxf, or want of a home, out of a command's files.

    Call it before they are imported, and before any thread starts.
    """
    os.environ |= {"MATPLOTLIBRC": os.devnull, "MPLBACKEND": "agg"}
    # ezdxf fails if it may not look into the home folder, but not if it finds nothing there.
    if not os.access(os.path.expanduser("~"), os.X_OK):  # noqa: PTH111
        os.environ["HOME"] = os.devnull
    for library, settings in (("matplotlib", "matplotlibrc"), ("ezdxf", "ezdxf.ini")):
        # Each logs several lines if it cannot store its list of fonts, and then does without.
        logging.getLogger(library).setLevel(logging.ERROR)
        if Path(settings).exists():  # which it reads on import, whatever the variables say
            with chdir(Path(__file__).parent):
                import_module(library)
