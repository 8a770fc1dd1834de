"""What each release wrote and offered. Nothing under test/stored is ever regenerated."""

import json
import shutil
from pathlib import Path

from support.installing import install

STORED = Path(__file__).parent.parent / "stored"
FIRST, SECOND = STORED / "0.1.0", STORED / "0.2.0"
RELEASES = (FIRST, SECOND)


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def teams(*releases):
    """Return the folders of the stored teams, one for each method of a release."""
    return [path.parent for release in releases for path in sorted(release.glob("*/scenario.yaml"))]


def label(path):
    return str(path.relative_to(STORED))


def surface(part):
    """Return the release, the name and the content of each entry in one part of the releases' surfaces."""
    parts = {release: read(release / "surface.json").get(part, {}) for release in RELEASES}
    return [(release, name, content) for release, entries in parts.items() for name, content in entries.items()]


def install_stored_plugin(folder):
    """Install the example plug-in as release 0.2.0 shipped it."""
    points = {
        "costs": "huber = {}:Huber",
        "shapings": "saturating = {}:saturating",
        "laws": "pi = {}:ProportionalIntegral",
    }
    text = "".join(f"[fxt_nodes.{group}]\n{point.format('stored_plugin')}\n" for group, point in points.items())
    install(folder, "stored_plugin", text)
    shutil.copy(SECOND / "stored_plugin.py", folder)
