import importlib.util
import itertools
import os
import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).parent))  # for the helpers, under any pytest and colcon
sys.path.append(str(Path(__file__).parent.parent))  # for the scenarios shared with the benchmarks
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from helpers import isolate, need

_domains = itertools.count(os.getpid())


@pytest.fixture
def domain(monkeypatch):
    """A ROS domain of the test's own, on this machine only, for it and the processes it starts."""
    need(importlib.util.find_spec("rclpy"), "rclpy is not installed", "FXT_REQUIRE_ROS")
    for name, value in isolate(next(_domains)).items():
        monkeypatch.setenv(name, value)
    return int(os.environ["ROS_DOMAIN_ID"])


@pytest.fixture
def bench(domain, tmp_path):
    """A real node in the test's process, with the means to start others."""
    from ros_bench import Bench

    made = Bench(domain, tmp_path)
    yield made
    made.close()


def pytest_collection_modifyitems(items):
    """Run the quick tests first, and those in real time last."""
    items.sort(key=lambda item: item.get_closest_marker("ros") is not None)
