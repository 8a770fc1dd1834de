"""Measurements, each beside its baseline in the same run. Start them with ``make bench``."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parent.parent / "test"))  # for the scenarios that the tests use
