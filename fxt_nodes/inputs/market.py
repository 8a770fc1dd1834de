"""Matrix Market files.

scipy's reader names no line, and what it does with a short or misspelt file differs from version to version.
"""

from __future__ import annotations

from typing import NoReturn

import numpy as np

from fxt_nodes.errors import InputError
from fxt_nodes.settings import Rule

MAX_SPAN = 25_000_000  # rows × columns, zeros included
BANNER = "%matrixmarket"
_MIRRORS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}


def read_market(text: str, source: str) -> np.ndarray:
    """Read a real, integer or pattern matrix, in coordinate or array form. Repeated coordinates add up."""
    lines = [(number, words) for number, line in enumerate(text.split("\n"), 1) if (words := line.split())]
    line, banner = lines[0][0], [word.lower() for word in lines[0][1]]

    def fail(problem: str) -> NoReturn:
        raise InputError(f"{source}:{line}: {problem}")

    def numbers(words: list[str], rules: list[Rule]) -> list[float]:
        if len(words) != len(rules):
            fail(f"has {len(words)} numbers where {len(rules)} belong. Check it against the first line.")
        try:
            pairs = zip(words, rules, strict=True)
            return [rule.whole(x) if rule.low >= 0 else rule.number(x.lower().replace("d", "e")) for x, rule in pairs]
        except ValueError as error:
            fail(str(error))

    if "complex" in banner:
        fail("holds complex numbers. Save a real matrix.")
    layout, field, symmetry = (banner + [""] * 5)[2:5]
    known = layout in ("coordinate", "array") and field in ("real", "double", "integer", "unsigned-integer", "pattern")
    if not known or symmetry not in _MIRRORS or banner[1] != "matrix" or (layout, field) == ("array", "pattern"):
        fail("is not a known header. Write one such as %%MatrixMarket matrix coordinate real general.")
    body = [(number, words) for number, words in lines if not words[0].startswith(("%", "#"))]
    if not body:
        fail("is followed by no size. Save the whole file.")
    sparse, mirror = layout == "coordinate", _MIRRORS[symmetry]
    line, words = body.pop(0)
    size_rules = [Rule(low=1), Rule(low=1), Rule(low=0)]  # rows, columns, and for a sparse matrix its entries
    height, width, *declared = map(int, numbers(words, size_rules if sparse else size_rules[:2]))
    if height * width > MAX_SPAN:
        fail(f"{height} × {width} is beyond the limit of {MAX_SPAN} entries. Use a smaller matrix.")
    if mirror and height != width:
        fail(f"a {symmetry} matrix must be square. Write general in the first line.")
    stored = height * (height + mirror) // 2 if mirror else height * width  # of a dense matrix; one triangle may do
    count = declared[0] if sparse else stored
    if len(body) != count:
        fail(f"announces {count} entries, but {len(body)} follow. Save the whole file, with one entry on each line.")

    matrix = np.zeros((height, width))
    rules = [Rule(low=1, high=height), Rule(low=1, high=width)] if sparse else []
    if field != "pattern":
        rules.append(Rule())
    below = 1 if mirror < 0 else 0  # a skew-symmetric matrix leaves out its diagonal
    by_columns = ((i, j) for j in range(width) for i in range(j + below if mirror else 0, height))
    given = set()
    for line, words in body:  # noqa: B007 (fail reads the line)
        read = numbers(words, rules)
        i, j = (int(read[0]) - 1, int(read[1]) - 1) if sparse else next(by_columns)
        value = 1.0 if field == "pattern" else read[-1]
        matrix[i, j] += value
        if mirror and i != j:
            if (j, i) in given:
                fail(f"repeats its mirror image, in a {symmetry} matrix. Give one triangle, or write general.")
            given.add((i, j))
            matrix[j, i] += mirror * value
    return matrix
