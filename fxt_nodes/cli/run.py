"""``fxt run``"""

from __future__ import annotations

import argparse
import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from fxt_nodes import settings
from fxt_nodes.cli import outputs
from fxt_nodes.process import Stop
from fxt_nodes.report.outcome import judge
from fxt_nodes.report.summary import progress
from fxt_nodes.ros.arguments import take_namespace
from fxt_nodes.ros.launch.plan import RunOptions, make_plan
from fxt_nodes.ros.launch.supervisor import Supervisor


def add_arguments(parser: argparse.ArgumentParser) -> None:
    outputs.add_arguments(parser)
    for name, field in settings.fields(RunOptions):
        rule, flag = field.metadata["rule"], "--" + name.replace("_", "-")
        if field.type == "bool":
            parser.add_argument(flag, action="store_true", help=rule.description)
        else:
            shape = "|".join(rule.choices) or None
            parser.add_argument(flag, default=field.default, metavar=shape, help=rule.description)


def main(args: argparse.Namespace) -> int:
    namespace, ros_arguments = take_namespace(args.namespace, args.ros_arguments, "fxt_monitor")
    options = settings.build(RunOptions, {**vars(args), "namespace": namespace})
    design = outputs.prepare(args, external=options.plant != "builtin")
    os.environ.update(options.environment())
    from fxt_nodes.ros import runtime
    from fxt_nodes.ros.monitor.node import MonitorNode

    stop, scenario = Stop(), design.scenario
    with contextlib.ExitStack() as stack:
        plan = make_plan(design, options, Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="fxt_"))))
        for warning in plan.warnings:
            print(f"warning: {warning}", file=sys.stderr)
        supervisor = Supervisor(plan, ros_arguments)
        stack.callback(supervisor.free_shared_memory)
        stack.enter_context(_stdout_to_stderr())
        stack.enter_context(runtime.session([*ros_arguments, "--ros-args", "--disable-external-lib-logs"]))
        monitor = MonitorNode(
            design,
            namespace,
            team=plan.team,
            wait=options.wait,
            control=supervisor.control,
            sim_time=options.use_sim_time,
        )
        stack.callback(monitor.destroy_node)
        stack.callback(supervisor.stop)
        supervisor.start_first()
        show = stack.enter_context(progress(scenario.options.duration))

        def done() -> bool:
            for casualty in supervisor.casualties():
                monitor.fail(casualty)
            show(monitor.elapsed, monitor.status)
            return monitor.finished or stop()

        runtime.spin([monitor], done)
        trace = monitor.trace()
    return outputs.deliver(judge(design, trace), args)


@contextlib.contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """DDS writes its complaints to standard output, which --json keeps for the report."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)
