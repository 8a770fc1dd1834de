"""Runs that end right after inputs have streamed through stops, outages, pauses, cuts, deaths and restarts."""

from __future__ import annotations

from support.churn import METHODS, Churn

from benchmarks.common import Rows

COUNT = 100


def rows(seed: int = 11_000) -> Rows:
    yield "Problem", "Method", "Runs", "Right", "Seeds that were not"
    for method in METHODS:
        wrong = {own: complaint for own in range(seed, seed + COUNT) if (complaint := Churn(method, own).complaint())}
        listed = "; ".join(f"{own}: {complaint}" for own, complaint in wrong.items())
        yield *method.split("-"), COUNT, COUNT - len(wrong), listed
