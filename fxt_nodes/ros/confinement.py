"""Keeping a run's traffic on this machine.

ROS's own LOCALHOST range only limits whom a process looks for: a machine that names this one in
ROS_STATIC_PEERS still connects. So Fast DDS is given a transport that has no other interface.

Cyclone DDS is not. On loopback alone it and a process on the machine's address ignore each other, so no tool would see
the run; that choice is left to the user, who can make it for the tools too.
"""

from __future__ import annotations

import os
from pathlib import Path

from fxt_nodes.errors import InputError

_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
_FLAG = "FXT_CONFINED"
_PROFILE = Path(__file__).with_name("loopback.xml")
# Cyclone's own limit, which Humble keeps, is 10 processes on a machine. Later distributions raise it to this index.
_MORE_PROCESSES = "<Discovery><MaxAutoParticipantIndex>32</MaxAutoParticipantIndex></Discovery>"


def request() -> dict[str, str]:
    """Return the variables that limit any ROS process to looking here, and ask ours to confine themselves."""
    # Later distributions warn about Humble's variable.
    humble = {"ROS_LOCALHOST_ONLY": "1"} if os.environ.get("ROS_DISTRO") == "humble" else {}
    return {_RANGE: "LOCALHOST", "ROS_STATIC_PEERS": "", "ROS_DISCOVERY_SERVER": "", _FLAG: "1", **humble}


def requested() -> bool:
    return os.environ.get(_FLAG) == "1" and os.environ.get(_RANGE) == "LOCALHOST"


def _middleware() -> str:
    from rclpy.utilities import get_rmw_implementation_identifier

    return str(get_rmw_implementation_identifier())


def caveat() -> str:
    """Say why the transport cannot be confined, if it cannot."""
    middleware = _middleware()
    if middleware.startswith("rmw_fastrtps"):
        return ""
    return (
        f"only Fast DDS is confined to this machine, and this is {middleware}. Other machines may receive the team's "
        "commands, unless you have set it to use loopback alone. Use a ROS_DOMAIN_ID that no robot has, or "
        "RMW_IMPLEMENTATION=rmw_fastrtps_cpp."
    )


def transport() -> dict[str, str]:
    """Return the variables for a process of a run on this machine. DDS reads them as it makes its first participant."""
    if _middleware().startswith("rmw_cyclonedds"):
        return {"CYCLONEDDS_URI": f"{_MORE_PROCESSES},{os.environ.get('CYCLONEDDS_URI', '')}"}
    if caveat():
        return {}
    if not _PROFILE.is_file():  # Fast DDS would go on without it, on every interface
        raise InputError(f"{_PROFILE} is missing, so traffic cannot be kept on this machine. Install fxt_nodes again.")
    # Under LOCALHOST, ROS would add an unrestricted transport of its own beside the profile's.
    variables = {_RANGE: "SYSTEM_DEFAULT", "FASTDDS_DEFAULT_PROFILES_FILE": str(_PROFILE), "SKIP_DEFAULT_XML_FILE": "1"}
    # Fast DDS 3 renamed both its library and the variable, and ROS then warns of the old name.
    maps = Path("/proc/self/maps")
    renamed = maps.is_file() and b"/libfastdds" in maps.read_bytes()
    return {**variables, "FASTRTPS_DEFAULT_PROFILES_FILE": "" if renamed else str(_PROFILE)}
