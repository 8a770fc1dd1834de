"""The arguments and outputs that every kind of run shares."""

from __future__ import annotations

import argparse
import json
import sys
from dataclasses import replace
from pathlib import Path

from fxt_nodes import settings
from fxt_nodes.design.design import Design, make_design, outside
from fxt_nodes.errors import InputError
from fxt_nodes.files import check_writable, replacing
from fxt_nodes.report.outcome import Outcome
from fxt_nodes.report.summary import summarize
from fxt_nodes.scenario import reader
from fxt_nodes.world.conditions import Options


def add_scenario(parser: argparse.ArgumentParser) -> None:
    shipped = ", ".join(sorted(file.stem for file in reader.shipped_folder().glob("*.yaml")))
    parser.add_argument("scenario", metavar="SCENARIO", help=f"a file, or one of: {shipped}")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object instead of the summary")
    parser.add_argument("--report", type=Path, metavar="FILE", help="write that JSON object to a file")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="write every tick")
    parser.add_argument(
        "--plot",
        type=Path,
        metavar="FILE",
        help="draw states, error and commands (.png, .pdf, .svg), or animate robots (.gif)",
    )
    parser.add_argument("--duration", metavar="SECONDS", help="replace the scenario's duration")
    parser.add_argument("--require-deadline", action="store_true", help="exit 1 if the deadline is missed")
    parser.add_argument("--save-trace", type=Path, help=argparse.SUPPRESS)


def prepare(args: argparse.Namespace, *, external: bool = False) -> Design:
    """Read the scenario, and refuse bad output paths before any time is spent."""
    scenario = reader.load(args.scenario)
    taken = {Path(scenario.source).resolve()}
    for path in filter(None, (args.report, args.csv, args.plot)):
        check_writable(path)
        if path.resolve() in taken:
            raise InputError(f"{path}: is the scenario or another output, and would be overwritten. Choose another.")
        taken.add(path.resolve())
    if args.plot:
        from fxt_nodes.report.plots import check_format

        check_format(args.plot, scenario)
    if args.duration is not None:
        duration = settings.build(Options, {"duration": args.duration}).duration
        scenario = replace(scenario, options=replace(scenario.options, duration=duration))
    if args.require_deadline and not scenario.options.deadline:
        raise InputError(f"{scenario.source}: has no deadline to require. Add the key 'deadline'.")
    return make_design(outside(scenario) if external else scenario)


def deliver(outcome: Outcome, args: argparse.Namespace) -> int:
    """Write and print the results, and return the exit status. One output that fails does not cost the others."""
    text = json.dumps(outcome.report, allow_nan=False)

    def write_report(path: Path) -> None:
        with replacing(path) as scratch:
            scratch.write_text(text + "\n", encoding="utf-8")

    def draw(path: Path) -> None:
        from fxt_nodes.report.plots import write_plot

        write_plot(outcome, path)

    status = outcome.exit_status or int(args.require_deadline and not outcome.report["deadline_met"])
    if args.save_trace:
        outcome.trace.save(args.save_trace)
    for path, write in ((args.csv, outcome.trace.write_csv), (args.report, write_report), (args.plot, draw)):
        try:
            if path:
                write(path)
                print(f"wrote {path}", file=sys.stderr)
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            status = 2
    print(text if args.json else summarize(outcome), flush=True)
    return status
