"""``fxt_monitor``: judge agents that something else has started."""

from __future__ import annotations

import argparse
import sys

from fxt_nodes import process


def main() -> int:
    return process.guarded(_watch)


def _watch() -> int:
    from fxt_nodes import settings
    from fxt_nodes.cli import outputs
    from fxt_nodes.report.outcome import judge
    from fxt_nodes.report.summary import progress
    from fxt_nodes.ros import runtime
    from fxt_nodes.ros.arguments import take_namespace
    from fxt_nodes.ros.launch.plan import RunOptions
    from fxt_nodes.ros.monitor.node import MonitorNode

    parser = process.node_parser("fxt_monitor", "Observe a running team for the duration, and report as fxt run does.")
    outputs.add_arguments(parser)
    parser.add_argument(
        "--wait", default=RunOptions.wait, metavar="SECONDS", help="time allowed for the team to appear"
    )
    parser.add_argument(
        "--plant",
        choices=("builtin", "node", "external"),
        default="builtin",
        help="where the plants are; needed only for agents of release 0.1.0, which do not say",
    )
    parser.add_argument("--keep-running", action="store_true", help="go on publishing markers after the report")
    # The launch files' side of the conversation.
    parser.add_argument("--team", default="", help=argparse.SUPPRESS)
    parser.add_argument("--direct", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("--exit-zero", action="store_true", help=argparse.SUPPRESS)
    own, ros_arguments = process.split_ros_arguments(sys.argv[1:])
    args = parser.parse_args(own)
    stop = process.Stop(args.parent)
    wait = settings.build(RunOptions, {"wait": args.wait}).wait
    design = outputs.prepare(args, external=args.plant != "builtin")
    control = (lambda action, name: print(f"event: {action} {name}", flush=True)) if args.direct else None

    namespace, ros_arguments = take_namespace(args.namespace, ros_arguments, "fxt_monitor")
    with runtime.session(ros_arguments):
        monitor = MonitorNode(design, namespace, team=args.team, wait=wait, control=control)
        with progress(design.scenario.options.duration) as show:

            def done() -> bool:
                show(monitor.elapsed, monitor.status)
                return monitor.finished or stop()

            runtime.spin([monitor], done)
        status = outputs.deliver(judge(monitor.design(), monitor.trace()), args)
        if args.keep_running:
            runtime.spin([monitor], stop)
        monitor.destroy_node()
    return 0 if args.exit_zero and status == 1 else status


if __name__ == "__main__":
    sys.exit(main())
