"""``fxt watch``"""

from __future__ import annotations

import argparse
import contextlib
import math
import os
import sys
import time
from dataclasses import dataclass

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from fxt_nodes import settings
from fxt_nodes.process import Stop
from fxt_nodes.ros.arguments import take_namespace
from fxt_nodes.ros.monitor.status_table import Row, StatusTable, headline
from fxt_nodes.settings import setting

_HEADINGS = ("agent", "phase", "residual", "Hz", "links", "settled", "awaits")
_STYLES = ("", "yellow", "bold red")


@dataclass(frozen=True)
class _Timing:
    interval: float = setting(1.0, "time between tables", low=0.05)
    duration: float = setting(math.inf, "stop after this long", above=0, high=math.inf)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--namespace", default="", help="show only the agents within this ROS namespace")
    for name, field in settings.fields(_Timing):
        parser.add_argument(f"--{name}", metavar="SECONDS", help=field.metadata["rule"].description)


def main(args: argparse.Namespace) -> int:
    timing = settings.build(_Timing, {key: value for key, value in vars(args).items() if value is not None})
    namespace, ros_arguments = take_namespace(args.namespace, args.ros_arguments, "_fxt_watch")
    from fxt_nodes.ros import runtime
    from fxt_nodes.ros.monitor.watcher import WatcherNode

    stop, statuses, console = Stop(), StatusTable(namespace), Console()
    nobody = f"no agent heard yet in {namespace or '/'} on ROS domain {os.environ.get('ROS_DOMAIN_ID') or 0}"
    with contextlib.ExitStack() as stack:
        stack.enter_context(runtime.session([*ros_arguments, "--ros-args", "--disable-external-lib-logs"]))
        node = WatcherNode(statuses)
        stack.callback(node.destroy_node)
        live = stack.enter_context(Live(console=console, auto_refresh=False)) if sys.stdout.isatty() else None
        began = due = time.monotonic()

        def done() -> bool:
            nonlocal due
            now = time.monotonic()
            over = now - began >= timing.duration
            if now >= due or over:
                due, rows = now + timing.interval, statuses.rows(now)
                title = f"{time.strftime('%H:%M:%S')}  {headline(rows) if rows else nobody}"
                if live:
                    live.update(screen(title, rows, console.height), refresh=True)
                else:
                    print(plain(title, rows), flush=True)
            return over or stop()

        runtime.spin([node], done)
    return 0 if statuses.rows(time.monotonic()) else 1


def plain(title: str, rows: list[Row]) -> str:
    cells = [_HEADINGS, *(row[1:] for row in rows)] if rows else []
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip() for line in cells]
    return "\n".join([title, *lines, ""])


def screen(title: str, rows: list[Row], height: int) -> Group:
    """Return a table that fits the terminal. If not all rows do, those in most trouble are shown."""
    room = max(height - 4, 1)
    shown = rows if len(rows) <= room else sorted(rows, key=lambda row: -row.level)[:room]
    table = Table(box=None, pad_edge=False, expand=True)
    for heading in _HEADINGS:
        figure, last = heading in ("residual", "Hz", "links"), heading == _HEADINGS[-1]
        table.add_column(heading, justify="right" if figure else "left", no_wrap=True, ratio=1 if last else None)
    for row in shown:
        table.add_row(*map(Text, row[1:]), style=_STYLES[row.level])
    more = [Text(f"and {len(rows) - room} more; pipe this command to see them all")] if len(rows) > room else []
    return Group(Text(title), *([table] if rows else []), *more)
