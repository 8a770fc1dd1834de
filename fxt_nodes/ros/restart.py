"""Running this program again in the same process, with what the agents must not forget.

Fast DDS reads the machine's addresses once for a process, so a new participant alone would not have a new address.
"""

from __future__ import annotations

import gc
import json
import os
import sys
import tempfile
from typing import Any, NoReturn

_VARIABLE = "FXT_HANDOVER"  # the descriptor of a file with no name, which only this process holds


def restart(handover: Any) -> NoReturn:
    """The process keeps its identifier, so systemd and launch see no exit. Shut ROS down first."""
    gc.collect()  # DDS closes its sockets and shared memory only when the last handle is collected
    with tempfile.TemporaryFile("w+") as stream:
        json.dump(handover, stream)
        stream.seek(0)
        os.set_inheritable(stream.fileno(), True)
        sys.stdout.flush()
        os.execve(sys.executable, [sys.executable, *sys.orig_argv[1:]], {**os.environ, _VARIABLE: str(stream.fileno())})


def handover() -> Any:
    """Return what was given to :func:`restart`, or None after an ordinary start."""
    if _VARIABLE not in os.environ:
        return None
    with open(int(os.environ.pop(_VARIABLE)), encoding="utf-8") as stream:
        return json.load(stream)
