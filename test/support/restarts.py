"""Restarting robots' agents under a standing emergency stop."""

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from std_msgs.msg import Bool

from fxt_nodes.ros.runtime import latched

STOPS = ("latched", "repeated", "contested", "latched_contested")
CONTROL = "unstopped"


class Restarts:
    """One process with an agent for each kind of stop, and one with none, which shows that the others would drive."""

    def __init__(self, bench):
        self._bench = bench
        names = (*STOPS, CONTROL)
        robot = {"model": "unicycle", "max_speed": 0.22}
        agents = {name: {"initial": [0, 0]} for name in names}
        content = {"problem": "formation", "graph": "ring", "goal": [50, 0], "robot": robot, "rate": 50}
        topics = {"emergency_stop": "/stops/{name}"}
        self._files = bench.split({**content, "topics": topics, "agents": agents}, external=True).values()
        self.commands = {name: bench.listen(Twist, f"/{name}/cmd_vel", 1000) for name in names}
        for name in names:
            bench.repeat(Odometry, f"/{name}/odom", Odometry(), 0.1)
        for name in STOPS:
            if "latched" in name:
                bench.node.create_publisher(Bool, f"/stops/{name}", latched()).publish(Bool(data=True))
            else:
                bench.repeat(Bool, f"/stops/{name}", Bool(data=True), 0.1)
            if "contested" in name:
                bench.repeat(Bool, f"/stops/{name}", Bool(data=False), 0.1)

    def moving(self, name):
        return sum(bool(command.linear.x or command.angular.z) for command in self.commands[name])

    def restart(self):
        """Run the agents until the one with no stop has driven for a second."""
        before, child = self.moving(CONTROL), self._bench.agent(*self._files)
        self._bench.until(lambda: self.moving(CONTROL) > before + 50)
        self._bench.end(child)
