"""Publishes what its standard input says, such as ``stop true`` or ``/a0/value 3``, from another process."""

import sys
import time

import rclpy
from std_msgs.msg import Bool, Float64MultiArray

from fxt_nodes.ros import runtime


def main(*ros_arguments):
    with runtime.session(ros_arguments):
        # It takes a name that a policy allows to the ros2 command.
        node = rclpy.create_node("_ros2cli_1", start_parameter_services=False)
        publishers = {}
        print("ready", flush=True)
        for topic, value in map(str.split, sys.stdin):
            if topic == "stop":
                topic, message = "emergency_stop", Bool(data=value == "true")
            else:
                message = Float64MultiArray(data=[float(value)])
            if topic not in publishers:
                publishers[topic] = node.create_publisher(type(message), topic, runtime.latched())
            while not publishers[topic].get_subscription_count():
                time.sleep(0.05)
            for _ in range(5):  # the other end may match a moment after this one
                publishers[topic].publish(message)
                time.sleep(0.1)
            print(f"sent on {topic}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
