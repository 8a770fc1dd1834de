"""What release 0.1.0 wrote and offered. Nothing under test/stored is ever regenerated."""

import json
from pathlib import Path

RELEASE = Path(__file__).parent.parent / "stored/0.1.0"
METHODS = sorted(folder.name for folder in RELEASE.iterdir() if folder.is_dir())
SURFACE = json.loads((RELEASE / "surface.json").read_text(encoding="utf-8"))


def facts(method):
    """Return a stored team's name, messages, final states and JSON keys."""
    return json.loads((RELEASE / method / "facts.json").read_text())
