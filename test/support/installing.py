"""Installing plug-ins for a test, as pip lays them out, in a folder to put on the path."""

import re
import shutil

from support.commands import ROOT

EXAMPLE = ROOT / "examples" / "plugin"


def install(folder, name, entry_points):
    record = folder / f"{name}-1.0.dist-info"
    record.mkdir(parents=True)
    (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text(entry_points)


def install_example(folder):
    points = re.findall(r'entry-points\."(.*)"\]\n(\w+) = "(.*)"', (EXAMPLE / "pyproject.toml").read_text())
    install(folder, "fxt_example_plugin", "".join(f"[{group}]\n{name} = {code}\n" for group, name, code in points))
    shutil.copy(EXAMPLE / "fxt_example_plugin.py", folder)
