"""This machine's network addresses, and what may keep a neighbour from being discovered. It needs no ROS."""

from __future__ import annotations

import contextlib
import os
import socket
import struct
import sys
import time
from collections.abc import Callable

_PERIOD = 0.5  # s between looks; a look takes some tens of microseconds for each interface
# From Linux's netdevice(7).
_GET_FLAGS, _GET_ADDRESS = 0x8913, 0x8915
_LOOPBACK, _RUNNING = 0x8, 0x40


def addresses() -> set[str] | None:
    """Return the IPv4 address of each running interface but loopback, or None where that cannot be asked."""
    if sys.platform != "linux":
        return None
    import fcntl

    found = set()
    try:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            for _, name in socket.if_nameindex():
                request = struct.pack("40s", os.fsencode(name))
                with contextlib.suppress(OSError):  # it has no address, or has just gone
                    (flags,) = struct.unpack_from("H", fcntl.ioctl(probe, _GET_FLAGS, request), 16)
                    if flags & _RUNNING and not flags & _LOOPBACK:
                        found.add(socket.inet_ntoa(fcntl.ioctl(probe, _GET_ADDRESS, request)[20:24]))
    except OSError:  # a sandbox may forbid the question
        return None
    return found


class AddressWatch:
    """Make it before DDS starts, which is when DDS reads the addresses for good."""

    def __init__(self) -> None:
        self._known = addresses()
        self._due = 0.0

    def needed(self, connected: Callable[[], bool]) -> set[str]:
        """Return the addresses that DDS does not know and should.

        An agent that is ``connected`` to all its neighbours does not need one that merely came beside the others,
        such as a container bridge's.
        """
        if self._known is None or time.monotonic() < self._due:
            return set()
        self._due = time.monotonic() + _PERIOD
        present = addresses() or set()
        if self._known and self._known < present and connected():
            return set()
        return present - self._known


def discovery_advice() -> str:
    """Return the likely causes for a neighbour that has not been discovered, from this process's own settings."""
    setting = os.environ.get
    domain = f"ROS_DOMAIN_ID {setting('ROS_DOMAIN_ID') or 0}"
    scope, peers = setting("ROS_AUTOMATIC_DISCOVERY_RANGE", ""), setting("ROS_STATIC_PEERS")
    if setting("ROS_LOCALHOST_ONLY") == "1":
        route = "is on this machine, since ROS_LOCALHOST_ONLY is 1"
    elif scope == "OFF":
        return "discovery is off: ROS_AUTOMATIC_DISCOVERY_RANGE is OFF"
    elif addresses() == set() and (peers or scope != "LOCALHOST"):
        return "this machine has no network address"
    elif server := setting("ROS_DISCOVERY_SERVER"):
        route = f"uses the discovery server {server}, which must be up"
    elif scope == "LOCALHOST":
        others = f" or in ROS_STATIC_PEERS ({peers})" if peers else ""
        route = f"is on this machine{others}, since ROS_AUTOMATIC_DISCOVERY_RANGE is LOCALHOST"
    else:
        route = f"is reached by multicast or is in ROS_STATIC_PEERS ({peers or 'empty'})"
    return f"check that it is running, has {domain}, and {route}"
