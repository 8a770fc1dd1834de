"""Running a page's examples as its reader would."""

import contextlib
import os
import re
import signal
import subprocess
import sys

from support.commands import ROOT

_PROGRAMS = {"fxt": "-m fxt_nodes", "fxt_agent": "-m fxt_nodes.cli.agent", "fxt_monitor": "-m fxt_nodes.cli.monitor"}


def examples(page, folder):
    """Save the blocks that start with a file's name, and return the others by language."""
    blocks = {"bash": [], "python": []}
    for language, text in re.findall(
        r"```(\w+)\n(.*?)```", (ROOT / "docs" / page).read_text(encoding="utf-8"), re.DOTALL
    ):
        if named := re.match(r"# (\w+\.\w+)", text):
            (folder / named[1]).write_text(text, encoding="utf-8")
        else:
            blocks.setdefault(language, []).append(text)
    return blocks


def execute(blocks):
    assert blocks
    names = {}
    for number, block in enumerate(blocks, 1):
        assert "assert " in block
        exec(compile(block, f"example {number}", "exec"), names)


def shell(lines, folder):
    """Run commands until one fails, end whatever they leave running, and return their output."""
    (folder / "bin").mkdir()
    for name, arguments in {**_PROGRAMS, "python3": ""}.items():
        (folder / "bin" / name).write_text(f'#!/bin/sh\nexec "{sys.executable}" {arguments} "$@"\n')
        (folder / "bin" / name).chmod(0o755)
    environment = {**os.environ, "PATH": f"{folder / 'bin'}:{os.environ['PATH']}"}
    with (folder / "output").open("w") as log:
        command = ["bash", "-exc", "".join(lines) + "wait\n"]
        child = subprocess.Popen(command, cwd=folder, env=environment, stdout=log, stderr=log, start_new_session=True)
    try:
        with contextlib.suppress(subprocess.TimeoutExpired):
            child.wait(240)
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGTERM)
    output = (folder / "output").read_text()
    assert child.returncode == 0, output
    return output
