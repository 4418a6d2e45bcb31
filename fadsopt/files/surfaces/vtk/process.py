"""Has VTK read a file in a process of its own, since a file that is merely cut off can crash it."""

import atexit
import codecs
import io
import os
import subprocess
import sys
import threading
from contextlib import suppress

import numpy as np

from fadsopt.errors import InputError

from . import worker
from .header import reader_for

# One process serves file after file. It is kept by its parent's id, so that a fork starts its own.
_running: dict[int, subprocess.Popen[bytes]] = {}
_turn = threading.Lock()


@atexit.register
def _stop() -> None:
    if process := _running.pop(os.getpid(), None):
        process.kill()
        with suppress(OSError):
            process.communicate()


def _process() -> subprocess.Popen[bytes]:
    if (process := _running.get(os.getpid())) is None or process.poll() is not None:
        _stop()
        process = _running[os.getpid()] = subprocess.Popen(
            [sys.executable, "-P", "-m", worker.__name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        )
    return process


def _ask(reader: str, data: bytes) -> worker.Arrays:
    process, reply = _process(), None
    assert process.stdin and process.stdout
    with suppress(OSError):
        worker.send(process.stdin, reader.encode())
        worker.send(process.stdin, data)
        reply = worker.receive(process.stdout)
    arrays = {"fault": "VTK crashed on it"} if reply is None else dict(np.load(io.BytesIO(reply)))
    if "missing" in arrays:
        raise InputError(
            f"VTK files need the vtk package ({arrays['missing']}). Install fadsopt with its 'vtk' "
            "extra."
        )
    if "fault" in arrays:
        fault = str(arrays["fault"])[:120].strip()
        raise InputError(f"a damaged or cut-off VTK file ({fault!r}). Export it again.")
    return arrays


def load(data: bytes) -> worker.Arrays:
    """A legacy or XML dataset's points, cells and scalars. There are none if it is empty."""
    data = data.removeprefix(codecs.BOM_UTF8)
    reader = reader_for(data)
    with _turn:
        try:
            return _ask(reader, data)
        except BaseException:
            # Its memory may be spoilt, or its reply unread.
            _stop()
            raise
