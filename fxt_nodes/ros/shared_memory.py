"""What Fast DDS leaves in /dev/shm when a process ends without shutting it down."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable
from pathlib import Path


def shared_memory(pid: int) -> set[Path]:
    """Return the files by which a process holds exclusive locks on Fast DDS's shared memory."""
    locks = set()
    for descriptor in Path(f"/proc/{pid}/fd").glob("*"):
        with contextlib.suppress(OSError):
            target = Path(os.readlink(descriptor))
            if target.match("/dev/shm/fast*_el"):
                locks.add(target)
    return locks


def free(locks: Iterable[Path]) -> None:
    """Remove the memory behind these locks, unless it is in use again."""
    for lock in locks:
        import fcntl  # only a system with /proc gets here

        with contextlib.suppress(OSError), lock.open("rb") as stream:
            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
            segment = lock.name.removesuffix("_el")
            for name in (segment, f"sem.{segment}_mutex", lock.name):
                lock.with_name(name).unlink(missing_ok=True)
