"""``fxt reproduce``: the case studies hold, the docs show what it measures, and a failed claim fails the command."""

import argparse
import contextlib
import io
import math
import re
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest

from fxt_nodes.cli import reproduce
from fxt_nodes.errors import InputError
from fxt_nodes.optimize import LeastSquares, Power, settling_bound
from fxt_nodes.reproduce import case1, case2, case3, case4
from fxt_nodes.reproduce.study import Panel, Series, Study

ROOT = Path(__file__).parents[2]
NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e[+-]\d+)?")


def command(out):
    parser = argparse.ArgumentParser()
    reproduce.add_arguments(parser)
    with contextlib.redirect_stdout(io.StringIO()) as stdout, contextlib.redirect_stderr(io.StringIO()) as stderr:
        status = reproduce.main(parser.parse_args(["--out", str(out)]))
    return status, stdout.getvalue(), stderr.getvalue()


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("paper") / "new folder"
    return out, *command(out)


def claims(text):
    return [line for line in text.splitlines() if re.match(r"\| \d \|", line)]


@pytest.mark.slow
def test_the_claims_hold_and_progress_goes_to_standard_error(run):
    out, status, stdout, stderr = run
    assert status == 0, (out / "table.md").read_text(encoding="utf-8")
    assert "Measured" in stdout
    assert re.findall(r"\[(\d)/4\]", stderr) == ["1", "2", "3", "4"]


@pytest.mark.slow
def test_writes_four_figures_and_a_table_and_nothing_else(run):
    out = run[0]
    assert sorted(path.name for path in out.iterdir()) == [*(f"case{k}.png" for k in range(1, 5)), "table.md"]
    for path in out.glob("*.png"):
        pixels = matplotlib.image.imread(path)[..., :3]
        assert (np.ptp(pixels, axis=2) > 0.3).sum() > 500, "the curves are the only coloured pixels"


@pytest.mark.slow
def test_the_docs_show_the_table_that_the_command_writes(run):
    measured = claims((run[0] / "table.md").read_text(encoding="utf-8"))
    shown = claims((ROOT / "docs" / "reproduction.md").read_text(encoding="utf-8"))
    assert len(shown) == len(measured) > 0
    for ours, theirs in zip(measured, shown, strict=True):
        assert NUMBER.sub("#", ours) == NUMBER.sub("#", theirs)
        numbers = [[float(number) for number in NUMBER.findall(line)] for line in (ours, theirs)]
        assert numbers[0] == pytest.approx(numbers[1], rel=0.05, abs=1e-11)


@pytest.mark.slow
def test_a_claim_that_fails_is_marked_and_fails_the_command(tmp_path, monkeypatch):
    blank = Study("skipped", [], [Panel("y", [Series("y", np.arange(2), np.arange(2))], 1.0)])
    for case in (case1, case2, case3):
        monkeypatch.setattr(case, "run", lambda tick: blank)
    monkeypatch.setitem(case4.FLOWS, "fixed-time, complete", (case4.COMPLETE, Power(0, 1.5, 0.1, 0.1)))
    assert command(tmp_path)[0] == 1
    failed = [line for line in claims((tmp_path / "table.md").read_text(encoding="utf-8")) if "| NO |" in line]
    assert len(failed) == 1
    assert "faster than the ring" in failed[0]


def test_an_output_path_that_is_a_file_is_refused_before_any_work(tmp_path):
    (tmp_path / "taken").write_text("mine")
    with pytest.raises(InputError, match="cannot be used as a folder"):
        command(tmp_path / "taken")
    assert (tmp_path / "taken").read_text() == "mine"


def test_a_curve_that_leaves_the_level_again_has_not_reached_it():
    assert Series("", np.arange(3.0), np.array([2, 0, 2])).time_to(1) == math.inf
    assert Series("", np.arange(4.0), np.array([2, 0, 2, 0])).time_to(1) == 2.5


def test_the_cases_have_their_reference_values():
    assert LeastSquares(case2.A, case2.B).lipschitz == pytest.approx(7.832212, abs=1e-6)
    network = LeastSquares(case3.STACKED, case3.TARGET)
    assert (network.mu, network.lipschitz) == pytest.approx((0.023215, 104.871), rel=1e-4)
    assert settling_bound(Power(), network.mu, 20).time == pytest.approx(75.1, abs=0.05)
    best = case4.optimum()
    assert best == pytest.approx([42.871720, 52.559601, 8.706562, 125.862117], abs=1e-6)
    assert (case4.SQUARE * best**2 + case4.SLOPE * best + case4.FIXED).sum() == pytest.approx(3215.690506, abs=1e-6)
