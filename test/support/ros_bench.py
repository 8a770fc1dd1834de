"""A real node and real child processes, for testing nodes from outside."""

import contextlib
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import qos_profile_sensor_data

from fxt_nodes.design.parameter_file import NodeOptions, NodeSettings
from support.commands import own_domain
from support.scenarios import design_of


class Bench:
    def __init__(self, domain, folder):
        self.folder = folder
        self.context = rclpy.Context()
        self.context.init(args=[], domain_id=domain)
        self.node = rclpy.create_node("bench", context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self.children = []
        self.statuses = {}
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._diagnosed, 100)

    def _diagnosed(self, message):
        for status in message.status:
            figures = {item.key: item.value for item in status.values}
            self.statuses[status.hardware_id or status.name] = {"summary": status.message, **figures}

    def status(self, name, key):
        return self.statuses.get(name, {}).get(key, "")

    def split(self, content, external=False):
        design = design_of(content)
        files = {name: self.folder / f"{name}.yaml" for name in design.scenario.names}
        for i, path in enumerate(files.values()):
            NodeSettings(design.config(i, external=external), NodeOptions(), design.injection(i)).write(path)
        return files

    def spawn(self, *arguments, prefix=(), **options):
        log = self.folder / f"child{len(self.children)}.log"
        with log.open("w") as stream:
            command = [*prefix, sys.executable, *map(str, arguments)]
            child = subprocess.Popen(command, **{"stdout": stream, "stderr": stream, **options})
        child.log = log
        self.children.append(child)
        return child

    def agent(self, *arguments):
        return self.spawn("-m", "fxt_nodes.cli.agent", *arguments)

    def sender(self, *ros_arguments, **options):
        """Start another process that publishes whatever line is given to its ``say``."""
        script = Path(__file__).parents[1] / "ros" / "sender.py"
        child = self.spawn(script, *ros_arguments, stdin=subprocess.PIPE, text=True, **options)
        child.say = lambda line: print(line, file=child.stdin, flush=True)
        return child

    def listen(self, kind, topic, qos=qos_profile_sensor_data):
        heard = []
        self.node.create_subscription(kind, topic, heard.append, qos)
        return heard

    def repeat(self, kind, topic, message, period=0.02, qos=10):
        publisher = self.node.create_publisher(kind, topic, qos)
        timer = self.node.create_timer(period, lambda: publisher.publish(message))
        timer.publisher = publisher
        return timer

    def set(self, name, /, **values):
        """Set an agent's parameters, in whose names two underscores stand for a dot."""
        changes = [Parameter(key.replace("__", "."), value=value).to_parameter_msg() for key, value in values.items()]
        service = f"/{name}/fxt_agent/set_parameters_atomically"
        return self.call(SetParametersAtomically, service, parameters=changes).result

    def transition(self, name, step):
        transition = Transition(id=getattr(Transition, f"TRANSITION_{step}"))
        return self.call(ChangeState, f"/{name}/fxt_agent/change_state", transition=transition).success

    def until(self, condition, timeout=40):
        limit = time.monotonic() + timeout
        while not condition():
            logs = "" if time.monotonic() < limit else "\n".join(child.log.read_text() for child in self.children)
            assert time.monotonic() < limit, f"timed out\n{self.statuses}\n{logs}"
            self.executor.spin_once(timeout_sec=0.02)

    def call(self, kind, service, **fields):
        client = self.node.create_client(kind, service)
        self.until(client.service_is_ready)
        # A server that has not yet discovered the client drops its answer, so the request is repeated.
        for _ in range(10):
            future = client.call_async(kind.Request(**fields))
            self.executor.spin_until_future_complete(future, timeout_sec=4)
            if future.done():
                return future.result()
        raise AssertionError(f"no answer from {service}")

    def end(self, child, number=signal.SIGINT):
        child.send_signal(number)
        self.until(lambda: child.poll() is not None)
        assert child.returncode == 0, child.log.read_text()
        assert "Traceback" not in child.log.read_text()

    def close(self):
        for child in self.children:
            child.terminate()
        for child in self.children:
            try:
                child.wait(20)
            except subprocess.TimeoutExpired:
                child.kill()
        self.executor.shutdown()
        self.node.destroy_node()
        self.context.try_shutdown()


@contextlib.contextmanager
def own_bench():
    """Yield a bench in a ROS domain of its own, outside pytest."""
    with own_domain() as environment, tempfile.TemporaryDirectory() as folder:
        os.environ.update(environment)
        bench = Bench(int(environment["ROS_DOMAIN_ID"]), Path(folder))
        try:
            yield bench
        finally:
            bench.close()
