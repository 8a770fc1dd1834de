"""Tables of units as other tools write them: their headings, their names, and what they hold besides."""

import pytest

from fxt_nodes import team
from fxt_nodes.agent.config import check_name, namespace_of
from fxt_nodes.errors import InputError
from fxt_nodes.scenario import reader

SCENARIO = "problem: dispatch\ngraph: ring\nunits: u.csv\ndemand: 500\ndeadline: 1\ntolerance: 1e-3\n"


def saved(folder, table, text=SCENARIO):
    (folder / "u.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
    (folder / "team.yaml").write_text(text, encoding="utf-8")
    return folder / "team.yaml"


MERIT_ORDER = {  # coal costs 33, gas 37 and wind nothing
    "ours": "name,max,b\ncoal,300,33\ngas,200,37\nwind,150,0\n",
    "PyPSA": "Generator,carrier,p_nom,bus,marginal_cost\ncoal,hard,300,1,33\ngas,ccgt,200,1,37\nwind,onshore,150,2,0\n",
    "PyPSA, with defaults": (
        "name,p_nom,p_nom_extendable,p_min_pu,p_max_pu,p_set,e_sum_max,sign,marginal_cost,committable,ramp_limit_up\n"
        "coal,300,False,0.0,1.0,0.0,inf,1.0,33,False,\n"
        "gas,200,False,0.0,1.0,0.0,inf,1.0,37,False,\n"
        "wind,600,False,0.0,0.25,0.0,inf,1.0,0,False,\n"
    ),
    "pandapower": (
        ",name,bus,p_mw,vm_pu,in_service,controllable,min_p_mw,max_p_mw,cp0_eur,cp1_eur_per_mw,cp2_eur_per_mw2\n"
        "0,coal,0,10,1.02,True,True,0,300,0,33,0\n1,gas,1,0,1,True,True,0,200,0,37,0\n2,wind,2,0,1,True,,0,150,0,0,0\n"
    ),
    "R": '"","id","name","min","max","b"\n"1",7,"coal",NA,300,33\n"2",8,"gas",NA,200,37\n"3",9,"wind",0,150,0\n',
    "a footnote": "name,max,b\ncoal,300,33\ngas,200,37\nwind,150,0\n\nSource: the annual report\n",
    "a header as a comment": "# name, max, b\ncoal,300,33\n#oil,500,1\ngas,200,37\nwind,150,0\n",
}


@pytest.mark.parametrize("tool", MERIT_ORDER)
def test_other_tools_headings_pose_the_same_problem(tmp_path, tool):
    scenario = reader.load(saved(tmp_path, MERIT_ORDER[tool]))
    units = {name: (own.cost.b, own.min, own.max) for name, own in zip(scenario.names, scenario.data, strict=True)}
    assert units == {"coal": (33, 0, 300), "gas": (37, 0, 200), "wind": (0, 0, 150)}


def test_a_run_shows_the_new_names_and_what_was_passed_over(tmp_path):
    table = (
        "generator,fuel,max,b,bus,\n1 Coal,lignite,300,33,1,old\nGas (old),,200,37,1\n#oil,,9,1\nSüd Wind,,150,0,2\n"
    )
    text = SCENARIO.replace("ring", "[[1 Coal, Gas (old)], [Gas_old, Süd Wind]]") + "agents: {Gas (old): {rate: 50}}"
    report = team.simulate(saved(tmp_path, table, text)).report
    outputs = {name: agent["state"][0] for name, agent in report["agents"].items()}
    assert outputs == pytest.approx({"unit_1_Coal": 300, "Gas_old": 50, "Sud_Wind": 150}, abs=1e-3)
    assert report["cost"] == pytest.approx(11_750, abs=0.1)
    assert report["notes"] == [
        "In u.csv, these columns are passed over: 'fuel', 'bus', column 6.",
        "In u.csv, these rows are passed over as comments: '#oil'.",
        "In u.csv, these names are changed to suit ROS: '1 Coal' is unit_1_Coal, 'Gas (old)' is Gas_old, "
        "'Süd Wind' is Sud_Wind.",
    ]


def test_a_graphs_matrix_may_use_the_tables_labels(tmp_path):
    (tmp_path / "g.csv").write_text("Unit C,Unit A,Unit B\n0,1,1\n1,0,0\n1,0,0\n")
    table = "name,max,b\nUnit A,300,33\nUnit B,200,37\nUnit C,150,0\n"
    scenario = reader.load(saved(tmp_path, table, SCENARIO.replace("ring", "{adjacency: g.csv}")))
    assert scenario.graph.edges == ((0, 2, 1.0), (1, 2, 1.0))


NAMES = ["Gas (old)", "Gas old", "Gas_old", "gas_OLD", "#2 Coal", "Weißweiler-F", "Łódź", "三峡", "Балаково", "unit8"]
NAMES += ["St. Mary's", "A/B", "a__b", "-", "x" * 80, "x" * 81, "NA", "Total Energies"]


@pytest.mark.parametrize(("names", "encoding"), [(NAMES, "utf-8"), (["7", "agent_7", "1.5", "Süd", "Sud"], "cp1252")])
def test_every_name_becomes_a_ros_name_of_its_own(tmp_path, names, encoding):
    table = "name,max,b\n" + "".join(f"{name},100,{k}\n" for k, name in enumerate(names))
    scenario = reader.load(saved(tmp_path, table.encode(encoding)))
    for name in scenario.names:
        check_name(name)
    assert len({namespace_of(name).lower() for name in scenario.names}) == len(names)
    assert any("not UTF-8" in note for note in scenario.notes) == (encoding != "utf-8")
    assert [data.cost.b for data in scenario.data] == list(range(len(names)))
    assert all(new == old for new, old in zip(scenario.names, names, strict=True) if old in ("Gas_old", "unit8", "7"))


@pytest.mark.parametrize(
    ("heading", "on", "off"),
    [("in_service", "True", "False"), ("GEN_STATUS", "1", "0"), ("active", "1.0", "0.0"), ("Status", "", "Offline")],
)
def test_a_unit_that_is_out_of_service_gives_nothing(tmp_path, heading, on, off):
    table = (
        f"name,a,b,min,max,{heading}\ncoal,0.004,5.3,0,450,{off}\ngas,0.006,5.5,0,350,{on}\noil,0.009,5.8,0,225,{on}"
    )
    report = team.simulate(saved(tmp_path, table)).report
    assert [agent["state"][0] for agent in report["agents"].values()] == pytest.approx([0, 310, 190], abs=1e-3)
    assert report["cost"] == pytest.approx(3708.5, abs=0.01)


def test_ramps_each_way_read_as_the_key_does(tmp_path):
    listed = reader.load(saved(tmp_path, "name,max,b,Ramp up (MW/s),ramp_down\ncoal,600,33,2,5\n"))
    text = SCENARIO.replace("units: u.csv", "agents: {coal: {cost: {b: 33}, max: 600, ramp: {up: 2, down: 5}}}")
    assert listed.data == reader.loads(text).data


@pytest.mark.parametrize(
    ("heading", "cell", "words"),
    [
        ("Prohibited zones (MW)", "[140 160]", "does not model prohibited zones"),
        ("POZ", "140-160", "does not model prohibited zones"),
        ("e", "300", "does not model valve points"),
        ("B00", "0.0003", "does not model transmission losses"),
        ("Loss coefficient", "0.02", "does not model transmission losses"),
        ("soc_percent", "50", "does not model a battery's state of charge"),
        ("committable", "True", "does not model unit commitment"),
        ("controllable", "False", "give that as its min and its max"),
        ("ramp_limit_up", "0.1", "ramp_up in MW/s"),
        ("p_max_pu", "0.5", "a share of p_nom"),
        ("status", "planned", "'planned' does not say whether the unit is in service"),
    ],
)
def test_a_column_that_would_change_the_problem_is_refused_with_the_reason(tmp_path, heading, cell, words):
    with pytest.raises(InputError, match=words):
        reader.load(saved(tmp_path, f"name,max,b,{heading}\ncoal,300,33,\ngas,200,37,{cell}\n"))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("agents: {coal: {prohibited_zones: [[140, 160]]}}", "prohibited zones"),
        ("agents: {oil: {cost: {b: 1, e: 300, f: 0.035}}}", "valve points"),
        ("agents: {coal: {state_of_charge: 0.5}}", "state of charge"),
        ("losses: [[1e-4]]", "transmission losses"),
    ],
)
def test_so_is_a_key(tmp_path, keys, words):
    with pytest.raises(InputError, match=f"does not model .*{words}"):
        reader.load(saved(tmp_path, MERIT_ORDER["ours"], SCENARIO + keys))
