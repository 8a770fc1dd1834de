"""What published dispatch problems often have, and this package does not model.

To pass one of these over would be to solve another problem, so a key or a column for it is refused with that reason.
"""

from __future__ import annotations

import re

from fxt_nodes.inputs.document import Entry

_SPELLINGS = {  # in lower case, with letters and digits only
    "prohibited zones, which make a unit's range non-convex": r".*(prohibit|forbidden).*|poz.*|(operating)?zones",
    "valve points, which make the cost non-convex": r".*valve.*|(cost)?[ef]i?",
    "a battery's state of charge, or any other limit on energy": (
        r".*stateofcharge.*|(initial|min|max)?soc(min|max|init(ial)?|percent|\d*)|maxhours|standingloss|enom"
        r"|(min|max)emwh|esum(min|max)|energy(capacity)?(mwh)?|storage.*|efficiency(store|dispatch)"
    ),
    "transmission losses": r".*loss(es|coef.*|factors?|matrix)?|kron.*|b(\d+|ij|i\d+|0i|coef.*|matrix)",
    "unit commitment, so a unit in service never goes below its min": r"committable",
    "investment in new capacity": r"pnomextendable",
}


def reason(word: str) -> str:
    """Return why this key or heading is refused, or an empty string if it stands for none of these things."""
    plain = re.sub(r"[^a-z0-9]", "", word.lower())
    for what, spellings in _SPELLINGS.items():
        if re.fullmatch(spellings, plain):
            return f"dispatch does not model {what}. Remove it to solve the problem without."
    return ""


def refuse(mapping: Entry) -> None:
    """Fail on the first key of a mapping that stands for something that is not modelled."""
    if mapping.is_mapping:
        for key, entry in mapping.pairs("").items():
            if text := reason(key):
                entry.fail(text)
