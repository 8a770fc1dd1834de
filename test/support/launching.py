"""What the launch tests share."""

import contextlib
import importlib.util
from pathlib import Path

from support.commands import need, own_domain

_claims = contextlib.ExitStack()  # held until the tests end


def require_launch():
    """Look for launch_testing and not launch, since the folder of that name imports as an empty package."""
    setting = "FXT_REQUIRE_LAUNCH"
    need(importlib.util.find_spec("launch_testing"), "launch_testing is not installed (it comes with ROS 2)", setting)
    from ament_index_python.packages import get_packages_with_prefixes

    need("fxt_nodes" in get_packages_with_prefixes(), "fxt_nodes has not been built with colcon and sourced", setting)


def private_domain():
    from launch.actions import SetEnvironmentVariable

    return [SetEnvironmentVariable(name, value) for name, value in _claims.enter_context(own_domain()).items()]


def include(name, **arguments):
    from ament_index_python.packages import get_package_share_directory
    from launch.actions import GroupAction, IncludeLaunchDescription
    from launch.launch_description_sources import PythonLaunchDescriptionSource

    path = Path(get_package_share_directory("fxt_nodes"), "launch", f"{name}.launch.py")
    pairs = [(key, str(value)) for key, value in arguments.items()]
    return GroupAction([IncludeLaunchDescription(PythonLaunchDescriptionSource(str(path)), launch_arguments=pairs)])
