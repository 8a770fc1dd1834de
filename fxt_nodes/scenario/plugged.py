"""A ``protocol`` that names a plug-in."""

from __future__ import annotations

from fxt_nodes import plugins
from fxt_nodes.agent.gains import PLUGGED_KINDS, Gains
from fxt_nodes.errors import PluginError
from fxt_nodes.inputs.document import Entry
from fxt_nodes.inputs.options import option
from fxt_nodes.problems.interfaces import Problem
from fxt_nodes.settings import Rule, SettingError, normal
from fxt_nodes.solvers.plugged import load


def plugged_protocol(entry: Entry, problem: Problem) -> Gains | None:
    """Read ``{shaping: NAME, ...}`` or ``{law: NAME, ...}``, whose other keys are the plug-in's; else return None."""
    keys = entry.pairs("") if entry.is_mapping else {}
    named = [key for key in keys if normal(key) in PLUGGED_KINDS]
    if not named:
        return None
    if len(named) > 1:
        entry.fail("names two plug-ins. A law applies its own g, so keep one.")
    role, chosen = normal(named[0]), keys.pop(named[0])
    name = normal(chosen.read(Rule().text))
    options = plugins.encode({key: option(value) for key, value in keys.items()})
    if role == "law" and not all("plugin" in solvers for solvers in problem.laws.values()):
        chosen.fail(f"{problem.name} takes no law plug-in. A shaping plug-in works with every problem.")
    try:
        if role == "law":
            load(name, options)
        return Gains(PLUGGED_KINDS[role], plugin=name, options=options)
    except SettingError as error:
        chosen.fail(error.problem)
    except PluginError as error:
        chosen.fail(str(error))
