"""fxt watch."""

import io
import re

import pytest
from rich.console import Console
from support.commands import fxt
from support.scenarios import scattered

from fxt_nodes.cli.main import main
from fxt_nodes.cli.watch import plain, screen
from fxt_nodes.ros.monitor.status_table import StatusTable

WELL = {"phase": "running", "residual": "0.00123", "rate": "99.96", "settled": "True", "link.b.up": "True"}


def test_only_agents_within_the_namespace_are_listed_and_in_natural_order():
    statuses = StatusTable("/lab")
    for node in ("/lab/r10/fxt_agent", "/lab/r2/fxt_agent", "/lab2/r3/fxt_agent", "/lab/r4/battery"):
        statuses.hear(0.0, node, 0, "running", WELL)
    assert [row.agent for row in statuses.rows(1.0)] == ["r2", "r10"]
    assert statuses.rows(1.0)[0][2:] == ("running", "1.2e-03", "100.0", "1/1", "yes", "")


def test_a_silent_agent_is_not_shown_as_settled():
    statuses = StatusTable("")
    statuses.hear(0.0, "/a/fxt_agent", 0, "running", WELL)
    (row,) = statuses.rows(7.0)
    assert (row.phase, row.settled, row.awaits) == ("silent", "-", "not heard for 7 s")


def test_odd_diagnostics_neither_raise_nor_reach_the_terminal_as_control_characters():
    statuses = StatusTable("")
    statuses.hear(0.0, "/a/fxt_agent", 3, "\x1b[2J[/bold]\nstale", {"rate": "fast"})
    assert plain("", statuses.rows(0.0)).splitlines()[2].split() == ["a", *"-----", "[2J[/bold]", "stale"]


def test_a_team_taller_than_the_terminal_shows_who_is_in_trouble():
    statuses = StatusTable("")
    for i in range(100):
        statuses.hear(0.0, f"/a{i}/fxt_agent", *((1, "waiting for [/b]") if i == 70 else (0, "running")), WELL)
    console = Console(file=io.StringIO(), width=80)
    console.print(screen("title", statuses.rows(0.0), 24))
    lines = console.file.getvalue().splitlines()
    assert len(lines) < 24
    assert re.fullmatch(r"a70 +running .* waiting for \[/b] *", lines[2])
    assert lines[-1].startswith("and 80 more")


@pytest.mark.parametrize(("flag", "cause"), [("--interval=0", "interval"), ("--namespace=a b", "namespace")])
def test_a_bad_flag_is_named(flag, cause, capsys):
    assert main(["watch", flag]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.ros
@pytest.mark.usefixtures("domain")
def test_hearing_nobody_is_said_and_exits_1():
    result = fxt("watch", "--duration=0.5")
    assert result.returncode == 1
    assert "no agent heard yet in / on ROS domain" in result.stdout


@pytest.mark.ros
def test_the_table_follows_an_agent_that_dies_and_returns(bench):
    files = bench.split(scattered(3, 5, graph="path", deadline=3, rate=20))
    watcher = bench.spawn("-m", "fxt_nodes", "watch", "--interval=0.3")
    bench.agent(files["a0"], files["a1"])
    victim = bench.agent(files["a2"])

    def shows(*patterns):
        table = ["", *watcher.log.read_text().split("\n\n")][-2]
        return all(re.search(pattern, table, re.MULTILINE) for pattern in patterns)

    whole = ("3 agents, 3 settled$", r"^a1 +running +\S+ +[12]\d\.\d +2/2 +yes$")
    bench.until(lambda: shows(*whole))
    victim.terminate()
    bench.until(
        lambda: shows("3 agents, 1 silent$", r"^a2 +silent .* not heard for", r"^a1 .* 1/2 +no .*waiting for a2")
    )
    bench.agent(files["a2"])
    bench.until(lambda: shows(*whole))
    bench.end(watcher)
    assert "\x1b" not in watcher.log.read_text()
