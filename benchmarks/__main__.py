"""``python -m benchmarks [NAME ...]`` prints each benchmark as a Markdown table."""

import argparse
import importlib
import inspect
import os
import pkgutil
import platform

import benchmarks
from fxt_nodes import process

NAMES = sorted(
    {module.name for module in pkgutil.iter_modules(benchmarks.__path__)} - {"__main__", "bare_node", "common"}
)


def main() -> None:
    parser = argparse.ArgumentParser("benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; all if none is given")
    parser.add_argument("--seed", type=int, help="first seed of the random scenarios, for those that have any")
    args = parser.parse_args()
    names = args.names or NAMES
    if unknown := set(names) - set(NAMES):
        parser.error(f"no benchmark is called {', '.join(unknown)}")
    process.prepare()
    os.environ.setdefault("ROS_DOMAIN_ID", "17")
    print(f"{platform.platform()}, {os.cpu_count()} CPUs, Python {platform.python_version()}")
    for name in names:
        module = importlib.import_module(f"benchmarks.{name}")
        print(f"\n## {name}\n\n{module.__doc__}\n")
        seeded = args.seed is not None and "seed" in inspect.signature(module.rows).parameters
        for number, row in enumerate(module.rows(seed=args.seed) if seeded else module.rows()):
            cells = [f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row]
            print("| " + " | ".join(cells) + " |" + ("" if number else "\n" + "|---" * len(row) + "|"), flush=True)


if __name__ == "__main__":
    main()
