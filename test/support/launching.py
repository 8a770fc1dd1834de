"""What the launch tests share."""

import contextlib
import importlib.util
import subprocess
import time
from pathlib import Path

from support.commands import need, own_domain

_claims = contextlib.ExitStack()  # held until the tests end


def require_launch():
    """Look for launch_testing and not launch, since the folder of that name imports as an empty package."""
    setting = "FXT_REQUIRE_LAUNCH"
    need(importlib.util.find_spec("launch_testing"), "launch_testing is not installed (it comes with ROS 2)", setting)
    from ament_index_python.packages import get_packages_with_prefixes

    need("fxt_nodes" in get_packages_with_prefixes(), "fxt_nodes has not been built with colcon and sourced", setting)


def private_domain(**more):
    from launch.actions import SetEnvironmentVariable

    variables = {**_claims.enter_context(own_domain()), **more}
    return [SetEnvironmentVariable(name, value) for name, value in variables.items()]


def include(name, **arguments):
    from ament_index_python.packages import get_package_share_directory
    from launch.actions import IncludeLaunchDescription
    from launch.launch_description_sources import PythonLaunchDescriptionSource

    path = Path(get_package_share_directory("fxt_nodes"), "launch", f"{name}.launch.py")
    pairs = [(key, value if hasattr(value, "perform") else str(value)) for key, value in arguments.items()]
    return IncludeLaunchDescription(PythonLaunchDescriptionSource(str(path)), launch_arguments=pairs)


def until(condition, timeout=90):
    """Return the condition's first true value."""
    limit = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < limit, "timed out"
        time.sleep(0.05)
    return value


def ros2(*arguments):
    """Run the real command, and return its result."""
    return subprocess.run(["ros2", *map(str, arguments)], capture_output=True, text=True, timeout=120, check=False)
