"""``fxt reproduce``: run the paper's four case studies."""

from __future__ import annotations

import argparse
import functools
import sys
from pathlib import Path

from fxt_nodes.errors import InputError
from fxt_nodes.files import check_writable, replacing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("reproduction"),
        metavar="DIR",
        help="folder for case1.png to case4.png and table.md, created if missing (default: %(default)s)",
    )


def main(args: argparse.Namespace) -> int:
    # Imported here so that the other commands, and --help, start without scipy and matplotlib.
    from rich.console import Console
    from rich.progress import Progress
    from rich.table import Table

    from fxt_nodes.reproduce import case1, case2, case3, case4, figures, table

    cases = [case1, case2, case3, case4]
    pictures = [args.out / f"case{number}.png" for number in range(1, len(cases) + 1)]
    summary = args.out / "table.md"
    try:
        args.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--out {args.out}: cannot be used as a folder: {error.strerror}. Choose another.") from None
    for path in (*pictures, summary):
        check_writable(path)

    log = Console(stderr=True, markup=False, highlight=False)
    studies = []
    with Progress(console=log, transient=True, disable=not log.is_terminal) as progress:
        task = progress.add_task("Simulating", total=sum(case.RUNS for case in cases))
        for case, picture in zip(cases, pictures, strict=True):
            studies.append(case.run(functools.partial(progress.advance, task)))
            figures.save(studies[-1], picture)
            log.print(f"[{len(studies)}/{len(cases)}] {studies[-1].title}: {picture}", soft_wrap=True)
    with replacing(summary) as scratch:
        scratch.write_text(table.markdown(studies), encoding="utf-8")

    grid = Table(*table.HEADINGS, show_lines=True)
    encoding = sys.stdout.encoding or "ascii"
    for row in table.rows(studies):
        grid.add_row(*(cell.encode(encoding, "replace").decode(encoding) for cell in row))
    Console(markup=False, highlight=False).print(grid)
    log.print(f"Table: {summary}", soft_wrap=True)
    return 0 if table.reproduced(studies) else 1
