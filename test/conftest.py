import importlib.util
import os
import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parent))  # for the helpers, under any pytest and colcon
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Many containers set this, as colcon does. Each of hundreds of child processes would then compile the package again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

from support.commands import need, own_domain


@pytest.fixture
def domain(monkeypatch):
    """A ROS domain of the test's own, on this machine only, for it and the processes it starts."""
    need(importlib.util.find_spec("rclpy"), "rclpy is not installed", "FXT_REQUIRE_ROS")
    with own_domain() as environment:
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        yield int(environment["ROS_DOMAIN_ID"])


@pytest.fixture
def bench(domain, tmp_path):
    """A real node in the test's process, with the means to start others."""
    from support.ros_bench import Bench

    made = Bench(domain, tmp_path)
    yield made
    made.close()


def pytest_collection_modifyitems(items):
    """Run the quick tests first, and those in real time last."""
    items.sort(key=lambda item: item.get_closest_marker("ros") is not None)
