"""The command line's cache of compiled programs.

JAX keys each entry on the program, its own version and the processor, so a stale entry is never
used. A damaged entry only costs one compilation, and a folder that cannot be written one each run.
"""

import os
import traceback
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

OFF_SWITCH = "FADSOPT_NO_CACHE"
_FOLDER = "JAX_COMPILATION_CACHE_DIR"
_UNREADABLE = "Error reading persistent compilation cache"


def enable() -> None:
    """Call before JAX is imported. Worker processes inherit the settings."""
    if os.environ.get(OFF_SWITCH, "0") not in ("", "0"):
        os.environ["JAX_ENABLE_COMPILATION_CACHE"] = "false"
        return
    try:
        home = Path(os.environ.get("XDG_CACHE_HOME", ""))
        folder = (home if home.is_absolute() else Path.home() / ".cache") / "fadsopt"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return
    os.environ.setdefault(_FOLDER, str(folder))
    # JAX's default skips whatever compiles in under a second, which is most of what we have.
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0.05")
    replace_damaged_entries()


def replace_damaged_entries() -> None:
    """Delete an entry when JAX warns that it cannot read it. JAX never writes over one."""
    if not (folder := os.environ.get(_FOLDER)):
        return
    show = warnings.showwarning

    def delete_or_show(message: Warning | str, *details: Any, **more: Any) -> None:
        if not str(message).startswith(_UNREADABLE):
            show(message, *details, **more)
            return
        # The warning has only the program's name, which sound entries share.
        for frame, _ in traceback.walk_stack(None):
            if key := frame.f_locals.get("cache_key"):
                with suppress(OSError):
                    Path(folder, f"{key}-cache").unlink()
                return

    warnings.showwarning = delete_or_show
    warnings.filterwarnings("always", _UNREADABLE)
    warnings.filterwarnings("ignore", "Error writing persistent compilation cache")
