"""Starting, killing and stopping the processes of a plan."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from fxt_nodes.ros.launch.plan import LaunchPlan, Process
from fxt_nodes.ros.shared_memory import free, shared_memory

_PATIENCE = 10.0  # s from SIGTERM to SIGKILL


class Supervisor:
    def __init__(self, plan: LaunchPlan, ros_arguments: Sequence[str] = ()) -> None:
        self._plan = plan
        self._ros_arguments = ros_arguments  # the user's, for every process
        self._environment = dict(os.environ)  # as it is before this process starts ROS
        self._running: dict[str, subprocess.Popen[bytes]] = {}
        self._litter: set[Path] = set()

    def start_first(self) -> None:
        for process in self._plan.first:
            self._start(process)

    def _start(self, process: Process) -> None:
        quiet = ("--log-level", "warn", "--disable-external-lib-logs")
        overrides = [word for name, value in process.parameters.items() for word in ("-p", f"{name}:={value}".lower())]
        command = [sys.executable, "-m", f"fxt_nodes.cli.{process.program}", *process.arguments]
        # In a session of its own it does not see Ctrl-C, which may come while Python is still starting.
        self._running[process.label] = subprocess.Popen(
            [*command, "--ros-args", *quiet, *overrides, *self._ros_arguments],
            env=self._environment,
            stdin=subprocess.DEVNULL,
            stdout=sys.__stderr__,
            start_new_session=True,
        )

    def control(self, action: str, name: str) -> None:
        """Start an agent, or kill it with SIGKILL."""
        if action == "start":
            self._start(self._plan.later[name])
        else:
            self._kill(self._running.pop(name))

    def _kill(self, child: subprocess.Popen[bytes]) -> None:
        self._litter |= shared_memory(child.pid)
        child.kill()
        child.wait()

    def casualties(self) -> list[str]:
        """Describe the processes that have ended unasked."""
        ended = {label: child.returncode for label, child in self._running.items() if child.poll() is not None}
        return [f"The process of {label} ended unasked, with status {status}." for label, status in ended.items()]

    def stop(self) -> None:
        for child in self._running.values():
            child.terminate()
        limit = time.monotonic() + _PATIENCE
        for child in self._running.values():
            try:
                child.wait(max(limit - time.monotonic(), 0.0))
            except subprocess.TimeoutExpired:
                self._kill(child)
        self._running.clear()

    def free_shared_memory(self) -> None:
        """Remove what Fast DDS kept in /dev/shm for the processes that were killed, unless it is in use again."""
        free(self._litter)
