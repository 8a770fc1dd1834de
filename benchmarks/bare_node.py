"""The baseline for a tick's cost: a timer, a publisher and a callback for each neighbour, and no arithmetic."""

import contextlib
import json
import sys
import time
from array import array

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import Float64MultiArray


def main(name: str, *neighbors: str) -> None:
    rclpy.init(args=["bare", "--ros-args", "--disable-external-lib-logs"])
    node = rclpy.create_node("bare", namespace=name)
    qos = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
    publisher = node.create_publisher(Float64MultiArray, "state", qos)
    heard: list[Float64MultiArray] = [Float64MultiArray()]
    for neighbor in neighbors:
        node.create_subscription(Float64MultiArray, f"/{neighbor}/state", lambda m: heard.__setitem__(0, m), qos)
    message, times = Float64MultiArray(data=[1.0, 2.0, 3.0]), array("d")

    def tick() -> None:
        times.append(time.monotonic())
        publisher.publish(message)

    node.create_timer(0.01, tick)
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException, RuntimeError):
        rclpy.spin(node)
    print(json.dumps(times.tolist()))


if __name__ == "__main__":
    main(*sys.argv[1:])
