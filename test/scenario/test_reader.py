"""Scenario files as people write them."""

import codecs
from dataclasses import replace

import pytest
from support.commands import ROOT

from fxt_nodes.cli.main import main
from fxt_nodes.graphs.topologies import Topology
from fxt_nodes.scenario import reader

CLEAN = """\
problem: consensus
graph: ring
rate: 100.0
tolerance: 0.001
protocol: {kind: power, gain_p: 2.0}
agents:
  a: {initial: [1.0]}
  b: {initial: [-2.0]}
  c: {initial: [1.0]}
events: [{at: 1.0, kill: b}]
"""


def read(tmp_path, raw):
    path = tmp_path / "scenario.yaml"
    path.write_bytes(raw if isinstance(raw, bytes) else raw.encode())
    return replace(reader.load(path), source="")


@pytest.mark.parametrize(
    "raw",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.encode("utf-16"),
        codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace("\n", "\r\n"),
        (CLEAN + "# café, 20 °C…\n").replace(": ", ":\N{NO-BREAK SPACE}").encode("cp1252"),
        ("# 合意の表\n" + CLEAN).encode("shift_jis"),
        CLEAN.replace("ring", "ring  # В… кольцо").encode("cp1251"),  # its first two bytes are a line break in UTF-8
        CLEAN.replace("0.001", "1e-3"),
        CLEAN.replace("0.001", "'1E-3'"),
        CLEAN.replace("100.0", "100").replace("2.0", "2"),
        CLEAN.replace("[1.0]", "1"),
        CLEAN.replace("-2", "\N{MINUS SIGN}2").replace(": ", ":\N{NO-BREAK SPACE}"),
        CLEAN.replace("consensus", "Consensus").replace("graph: ring", "GRAPH: Ring").replace("kill: b", "Kill: B"),
        CLEAN.replace("a: {", "a: &same {").replace("c: {initial: [1.0]}", "c: {<<: *same}"),
        "---\n" + CLEAN + "network:\n...\n",
    ],
)
def test_a_variant_reads_as_the_clean_file_does(tmp_path, raw):
    assert read(tmp_path, raw) == read(tmp_path, CLEAN)


def test_names_that_yaml_would_turn_into_numbers_or_truth_values_stay_names(tmp_path):
    text = (
        CLEAN.replace("  a:", "  007:").replace("  b:", "  2:").replace("  c:", "  no:").replace("kill: b", "kill: 2")
    )
    scenario = read(tmp_path, text.replace("ring", "[[007, 2], ['2', no]]"))
    assert scenario.names == ("007", "2", "no")
    assert scenario.events[0].agents == (1,)


def edit(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


def other(problem, agents, extra=""):
    return f"problem: {problem}\ngraph: ring\nagents: {agents}\n{extra}"


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 10)}]\n" for i in range(1, 9)
)
REFUSALS = [
    (edit("tolerance", "tolerence"), ":4: tolerence: unknown key. Did you mean 'tolerance'?"),
    (CLEAN + "rate: 5\n", ":11: rate: repeats the key on line 3"),
    (CLEAN + "Rate: 5\n", ":11: Rate: repeats the key on line 3"),
    (edit("  c:", "  a:"), ":9: a: repeats the key on line 7"),
    (edit("  c:", "  A:"), "cannot be told from the agent 'a'"),
    (edit("  c:", "  my-robot:"), ":9: agents.my-robot: ROS forbids"),
    (edit("[-2.0]", "[1, 2]"), ":8: agents.b.initial: has length 2. Give it length 1."),
    (edit("[-2.0]", ".nan"), "'.nan' is not a number"),
    (edit("[-2.0]", "1e400"), "is too large"),
    (edit("100.0", "100 Hz"), "without a unit"),
    (edit("100.0", "0"), ":3: rate: 0 is too small"),
    (edit("ring", "[[a, b]]"), "is disconnected: a cannot reach c"),
    (edit("ring", "[[a, b], [b, c, 0]]"), "graph[1][2]: 0 is too small"),
    (edit("ring", "[[a, b], [b, a]]"), "repeats the link"),
    (edit("ring", "[[a, z]]"), "there is no agent 'z'"),
    (edit("ring", "rign"), "Did you mean 'ring'?"),
    (edit("gain_p: 2.0", "gain_p: -1"), ":5: protocol.gain_p: -1 is too small"),
    (edit("gain_p: 2.0", "q: 1"), "Use q > 1"),
    (edit("gain_p: 2.0", "p: 1"), "Use 0 <= p < 1"),
    (edit("power", "linear"), "does not apply to the kind 'linear'"),
    (edit("power", "norm"), "which no agent knows"),
    (CLEAN + "deadline: 2\n", "Keep one of the two"),
    (CLEAN + "version: 2\nnovelty: 1\n", "Upgrade fxt_nodes"),
    (CLEAN + "delta: 2\n", "does not apply to consensus"),
    (CLEAN + "network: {loss: 20}\n", "network.loss: 20 is too large"),
    (CLEAN + "neighbor_timeout: 0.001\n", "would drop healthy links"),
    (CLEAN + "disturbance: {kind: sine}\n", "'amplitude' is missing"),
    (CLEAN + "duration: 1e9\n", "the trace would pass the limit"),
    (edit("kill: b", "kill: b, start: b"), "has 2 actions"),
    (edit("ring", "path").replace("kill: b", "cut: [a, c]"), "no such link"),
    (edit("kill: b", "set: {value: 1}"), "'agent' is missing"),
    (edit("  a:", "\ta:"), "Indent with spaces"),
    (edit("ring", "!!python/object/apply:os.getcwd []"), "is not supported"),
    (CLEAN + "---\n" + CLEAN, "a second YAML document"),
    ("", "'problem' is missing"),
    ("- 1", "must be a mapping"),
    (CLEAN.encode() + b"team: caf\xe9\n", ":11: not valid UTF-8"),
    (other("linear_equations", "{a: {A: [[1, 2], [3]], b: [1, 2]}}"), "agents.a.A[1]: has length 1. Give it length 2."),
    (other("linear_equations", "{a: {A: [[1, 2]], b: [1, 2]}}"), "but A has 1 rows"),
    (other("linear_equations", "{a: {A: [1, 2], b: 1}, b: {A: [1], b: 1}}"), "the same number of columns"),
    (other("dispatch", "{a: {cost: {a: -1}}}"), "agents.a.cost.a: -1 is too small"),
    (other("dispatch", "{a: {cost: {b: 1}}}"), "needs limits"),
    (other("dispatch", "{a: {cost: {a: 1}, min: 5, max: 2}}"), "no output lies between"),
    (other("formation", "{a: {initial: 1}}"), "length 2 or 3"),
    (BOMB, "beyond the limit of 500000 values"),
    ("a: &a [*a]", "no finished anchor"),
    ("a: " + "[" * 5000, "nesting is deeper"),
    ("#" * (5 * 2**20), "larger than the limit of 4 MiB"),
    (other("consensus", "{" + ", ".join(f"a{i}: 0" for i in range(5001)) + "}"), "the limit is 5000"),
    (other("consensus", f"{{a: {{initial: {[0] * 201}}}}}"), "the limit is 200"),
]


@pytest.mark.parametrize(("raw", "message"), REFUSALS, ids=[message for _, message in REFUSALS])
def test_bad_input_exits_2_with_the_place_and_the_remedy(tmp_path, capsys, raw, message):
    path = tmp_path / "bad.yaml"
    path.write_bytes(raw if isinstance(raw, bytes) else raw.encode())
    assert main(["sim", str(path), "--json"]) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert str(path) in err
    assert message in err


@pytest.mark.parametrize(
    ("kind", "pairs"),
    [
        ("ring", "01 04 12 23 34"),
        ("path", "01 12 23 34"),
        ("star", "01 02 03 04"),
        ("complete", "01 02 03 04 12 13 14 23 24 34"),
        ("grid", "01 03 12 14 34"),
        ("random", "01 03 12 14 23 24"),  # a stored scenario must keep its graph
    ],
)
def test_the_named_graphs(kind, pairs):
    assert " ".join(f"{i}{j}" for i, j, _ in Topology(kind, degree=2.4).graph(5).edges) == pairs
    assert [len(Topology(kind).graph(size).edges) for size in (1, 2)] == [0, 1]


@pytest.mark.parametrize("path", sorted((ROOT / "config").glob("*.yaml")), ids=lambda path: path.stem)
def test_a_shipped_scenario_is_found_by_name_and_is_valid(path):
    assert reader.load(path.stem).names == reader.load(path.name).names == reader.load(path).names
    assert main(["check", path.stem]) == 0
