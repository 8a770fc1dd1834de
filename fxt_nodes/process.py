"""What every executable does first. It imports nothing heavy, so that it can run before numpy does."""

from __future__ import annotations

import argparse
import atexit
import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path

from fxt_nodes.errors import InputError, StartError


class Stop:
    """Turns SIGINT, SIGTERM and SIGHUP into a flag, so that a loop can end in good order."""

    def __init__(self, parent: int = 0) -> None:
        self.requested = False
        self._first_parent = os.getppid()
        self._parent = parent or (self._first_parent if _is_launcher(self._first_parent) else 0)
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            number = getattr(signal, name, None)
            if number and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):  # honours nohup
                signal.signal(number, self._request)
                # DDS may take seconds to close as Python ends, by when the handler above is gone.
                atexit.register(signal.signal, number, signal.SIG_IGN)

    def _request(self, *_: object) -> None:
        self.requested = True

    def __call__(self) -> bool:
        """Say whether to stop, which is also so once the process that started this one has gone."""
        if self._parent and not self.requested:
            try:
                os.kill(self._parent, 0)
                self.requested = os.getppid() != self._first_parent
            except OSError:
                self.requested = True
        return self.requested


def _is_launcher(parent: int) -> bool:
    """Say whether the parent is one that leaves its nodes running when it gets SIGTERM.

    A shell or systemd is not, and nor is a script that detaches this process with nohup or a new session.
    """
    try:
        words = Path(f"/proc/{parent}/cmdline").read_bytes().decode(errors="replace").split("\0")
    except OSError:
        return False
    names = [Path(word).name for word in words]
    if any(name == "ros2" and verb in ("run", "launch") for name, verb in zip(names[:2], words[1:], strict=False)):
        return True
    detached = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN or os.getsid(0) == os.getpid()
    return names[0].startswith("python") and "--ros-args" in sys.argv and not detached


def prepare() -> None:
    """Keep BLAS to one thread: its pools only fight each other over matrices this small."""
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # The rclpy wheels leave this unset, and a sourced ROS 2 never does.
    os.environ.setdefault("AMENT_PREFIX_PATH", sys.prefix)


def guarded(main: Callable[[], int]) -> int:
    """Run a command, giving bad input a message and exit status 2 instead of a traceback."""
    prepare()
    try:
        return main()
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except StartError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except ModuleNotFoundError as error:
        if not (error.name or "").partition(".")[0].endswith(("rclpy", "_msgs", "_srvs")):
            raise
        print(
            f"error: this needs ROS 2, and {error.name} is missing. Source ROS 2, or install this package with its "
            'extra, as in pip install ".[ros]". fxt sim needs neither.',
            file=sys.stderr,
        )
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the flush at exit fails again
        return 1
    except KeyboardInterrupt:
        return 1


def add_scheduling_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--priority", type=int, default=0, metavar="1..99", help="real-time priority, where permitted")
    parser.add_argument("--cpus", default="", metavar="0,1", help="keep agents on these CPUs, where permitted")


def check_scheduling(priority: int, cpus: str) -> set[int]:
    """Return the CPUs in a list such as 0,1."""
    if not 0 <= priority <= 99:
        raise InputError(f"priority: {priority} is out of range. Use 1 to 99, or 0 for ordinary scheduling.")
    parts = [part.strip() for part in cpus.split(",")] if cpus else []
    if not all(part.isdecimal() and len(part) < 5 for part in parts):
        raise InputError(f"cpus: {cpus!r} is not a list of CPUs. Write numbers with commas, such as 0,1.")
    return {int(part) for part in parts}


def schedule(priority: int, cpus: str) -> None:
    """Ask for a priority and CPUs before any thread starts, so that DDS's inherit them. A refusal is a warning."""
    chosen = check_scheduling(priority, cpus)
    requests: list[tuple[object, str, Callable[[], None]]] = [
        (chosen, f"CPUs {cpus}", lambda: os.sched_setaffinity(0, chosen)),
        (priority, f"priority {priority}", lambda: os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))),
    ]
    for wanted, what, request in requests:
        try:
            if wanted:
                request()
        except (OSError, AttributeError) as error:
            print(f"warning: the system refused {what} ({error}); running without.", file=sys.stderr)


def node_parser(prog: str, description: str) -> argparse.ArgumentParser:
    """Return a parser with the flags that the node executables share."""
    parser = argparse.ArgumentParser(prog, description=description, epilog="ROS arguments follow --ros-args.")
    parser.add_argument("--namespace", default="", help="the team's ROS namespace")
    parser.add_argument("--parent", type=int, default=0, help=argparse.SUPPRESS)
    return parser


def split_ros_arguments(argv: list[str]) -> tuple[list[str], list[str]]:
    """Return the program's own arguments, and ROS's, which run from each --ros-args to a -- or to the end."""
    own: list[str] = []
    ros: list[str] = []
    inside = False
    for word in argv:
        inside = inside or word == "--ros-args"
        (ros if inside else own).append(word)
        inside = inside and word != "--"
    return own, ros
