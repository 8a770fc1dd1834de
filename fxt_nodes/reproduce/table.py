"""The paper's claims beside the measured values."""

from __future__ import annotations

from collections.abc import Sequence

from fxt_nodes.reproduce.study import Claim, Study

HEADINGS = ("Case", "The paper", "Measured", "Holds")


def _verdict(claim: Claim) -> str:
    if claim.holds:
        return "yes"
    return "NO" if claim.decisive else "not from every start"


def rows(studies: Sequence[Study]) -> list[tuple[str, str, str, str]]:
    return [
        (str(number), claim.paper, claim.measured, _verdict(claim))
        for number, study in enumerate(studies, 1)
        for claim in study.claims
    ]


def markdown(studies: Sequence[Study]) -> str:
    lines = [HEADINGS, ("---",) * len(HEADINGS), *rows(studies)]
    return "".join("| " + " | ".join(cell.replace("*", r"\*") for cell in line) + " |\n" for line in lines)


def reproduced(studies: Sequence[Study]) -> bool:
    return all(claim.holds for study in studies for claim in study.claims if claim.decisive)
