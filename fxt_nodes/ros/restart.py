"""Running this program again in the same process, with what the agents must not forget.

Fast DDS reads the machine's addresses once for a process, so a new participant alone would not have a new address.
"""

from __future__ import annotations

import contextlib
import json
import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from fxt_nodes.ros.shared_memory import free, shared_memory

_VARIABLE = "FXT_HANDOVER"  # the descriptor of a file with no name, which only this process holds
_LAST_WORD = 0.3  # s for the safe command to reach a plant on this machine, as when an agent shuts down


def restart(state: Any, cancelled: Callable[[], bool]) -> None:
    """The process keeps its identifier, so systemd and launch see no exit.

    DDS is not shut down: Cyclone DDS then waited over a minute for peers that its old address could not reach.
    """
    time.sleep(_LAST_WORD)
    if cancelled():
        return
    with tempfile.TemporaryFile("w+") as stream:
        json.dump({"state": state, "locks": [str(lock) for lock in shared_memory(os.getpid())]}, stream)
        stream.seek(0)
        for descriptor in map(int, os.listdir("/proc/self/fd")):
            with contextlib.suppress(OSError):  # the listing's own has been closed
                os.set_inheritable(descriptor, descriptor in (0, 1, 2, stream.fileno()))
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], {**os.environ, _VARIABLE: str(stream.fileno())})


def handover() -> Any:
    """Return what was given to :func:`restart`, or None after an ordinary start."""
    if _VARIABLE not in os.environ:
        return None
    with open(int(os.environ.pop(_VARIABLE)), encoding="utf-8") as stream:
        left = json.load(stream)
    free(map(Path, left["locks"]))
    return left["state"]
