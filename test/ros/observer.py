"""Keeps a JSON file up to date with what it hears of the agents. It runs inside a network namespace."""

import functools
import json
import sys
from pathlib import Path

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import Float64MultiArray

from fxt_nodes.files import replacing
from fxt_nodes.process import Stop
from fxt_nodes.ros import runtime


def main(path, *names):
    seen, stop = {name: {} for name in names}, Stop()

    def diagnosed(message):
        for status in message.status:
            seen.get(status.hardware_id, {}).update({item.key: item.value for item in status.values})

    def driven(facts, message):
        facts["cmd_vel"] = message.linear.x

    def save():
        with replacing(Path(path)) as scratch:
            scratch.write_text(json.dumps(seen))

    with runtime.session():
        node = rclpy.create_node("observer")
        node.create_subscription(DiagnosticArray, "/diagnostics", diagnosed, 10)
        for name, facts in seen.items():

            def heard(message, facts=facts):
                facts["state"] = message.data[message.layout.data_offset]

            node.create_subscription(Float64MultiArray, f"/{name}/state", heard, qos_profile_sensor_data)
            node.create_subscription(Twist, f"/{name}/cmd_vel", functools.partial(driven, facts), 10)
        node.create_timer(0.1, save)
        runtime.spin([node], stop)


if __name__ == "__main__":
    main(*sys.argv[1:])
