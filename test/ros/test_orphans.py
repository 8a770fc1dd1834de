"""Which parents a node does not outlive. The real ros2 run and ros2 launch are in test/launch_tests."""

import subprocess
import sys

import pytest

# Says whether it would stop, once its parent has gone.
CHILD = """
import os, time
from fxt_nodes.process import Stop
stop, parent, limit = Stop(), os.getppid(), time.monotonic() + 60
print(flush=True)
while os.getppid() == parent and time.monotonic() < limit:
    time.sleep(0.01)
print(stop(), flush=True)
"""
SPAWN = """
import signal, subprocess, sys
signal.signal(signal.SIGHUP, signal.SIG_DFL)  # the tests may themselves be under nohup
subprocess.call(sys.argv[1:], start_new_session={})
"""
SCRIPT, DETACHING = ([sys.executable, "-c", SPAWN.format(detach)] for detach in (False, True))
SHELL = ["sh", "-c", '"$@"; true', "sh"]


@pytest.mark.skipif(sys.platform != "linux", reason="the parent is identified through /proc")
@pytest.mark.parametrize(
    ("parent", "arguments", "stops"),
    [
        (SCRIPT, ["--ros-args"], True),
        (SCRIPT, [], False),
        ([*SCRIPT, "nohup"], ["--ros-args"], False),
        (DETACHING, ["--ros-args"], False),
        (SHELL, ["--ros-args"], False),
    ],
    ids=["a launcher", "a script", "nohup", "a session of its own, as under systemd", "a shell"],
)
def test_a_node_ends_with_its_parent_only_if_that_is_a_launcher(parent, arguments, stops):
    command = [*parent, sys.executable, "-c", CHILD, *arguments]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True) as process:
        process.stdout.readline()
        process.terminate()
        assert process.stdout.readline().strip() == str(stops)
