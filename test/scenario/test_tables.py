"""Matrices, systems and tables of units, in the files that people have."""

import gzip
import io

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from fxt_nodes.errors import InputError
from fxt_nodes.inputs import document
from fxt_nodes.inputs.tables import read_table
from fxt_nodes.inputs.vectors import vector
from fxt_nodes.scenario import reader

VALUES = np.array([[1.5, 0, -2], [1234.5, 3, 0.25]])
CSV = "1.5,0,-2\n1234.5,3,0.25\n"
GERMAN = "1,5;0;-2\n1234,5;3;0,25\n"
MARKET = "%%MatrixMarket matrix coordinate real general\n% c\n2 3 5\n1 1 1.5\n1 3 -2\n2 1 1234.5\n2 2 3\n2 3 .25\n"

OCTAVE = "# Created by Octave 8.4.0\n# name: A\n# type: {}\n# rows: 2\n# columns: 3\n{}\n\n"


def saved(save, value, **keys):
    stream = io.BytesIO()
    save(stream, value, **keys)
    return stream.getvalue()


def write(path, raw):
    path.write_bytes(raw if isinstance(raw, bytes) else raw.encode())
    return path


def load(folder, text, **files):
    for name, raw in files.items():
        write(folder / name.replace("_", "."), raw)
    return reader.load(write(folder / "team.yaml", text))


SAME = {
    "plain": CSV,
    "Excel's UTF-8": CSV.replace("\n", "\r\n").encode("utf-8-sig"),
    "Excel's Unicode text": CSV.replace(",", "\t").encode("utf-16"),
    "old Mac": CSV.replace("\n", "\r"),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "decimal commas and spaces": GERMAN.replace(";", " "),
    "decimal commas in quotes": '"1,5",0,-2\n"1234,5",3,"0,25"\n',
    "grouped by points": GERMAN.replace("1234", "1.234"),
    "grouped by commas": CSV.replace("1234.5", '"1,234.5"'),
    "grouped by spaces": ("Données;é;è\n" + GERMAN.replace("1234", "1\u00a0234")).encode("cp1252"),
    "sep line": "sep=;\n" + CSV.replace(",", ";"),
    "title, header, margins": "Run 3 of May,,,,\n,,,,\n,x,y,z,\n,1.5,0,-2,\n,1234.5,3,0.25,\n,,,,\n",
    "title with a year": "Measured in May, 2024\n" + CSV,
    "title over spaces": "Run 3 of May 2024 in the lab\n" + CSV.replace(",", " "),
    "pandas": ",0,1,2\n0,1.5,0,-2\n1,1234.5,3,0.25\n",
    "R's write.csv": '"","V1","V2","V3"\n"1",1.5,0,-2\n"2",1234.5,3,0.25\n',
    "R's write.table": '"V1" "V2" "V3"\n"1" 1.5 0 -2\n"2" 1234.5 3 0.25\n',
    "remarks": "x,y,z,note\n1.5,0,-2,checked\n1234.5,3,0.25,\n",
    "row labels": "first,1.5,0,-2\nsecond,1234.5,3,0.25\n",
    "numpy": saved(np.savetxt, VALUES, header="a, b; c"),
    "MATLAB": "   1.5000000e+00   0.0000000e+00  -2.0000000e+00\n   1.2345000e+03   3.0000000e+00   2.5D-01\n",
    "typed": "1.5, 0, \N{MINUS SIGN}2\n\n+1234.5,\t3 , .25",
    "Octave": OCTAVE.format("matrix", CSV.replace(",", " ")),
    "Octave, sparse": OCTAVE.format("sparse matrix\n# nnz: 5", MARKET.split("\n", 3)[3]),
    "market": MARKET,
    "market on Windows": MARKET.replace("\n", "\r\n").upper().encode("utf-8-sig"),
    "market, packed": gzip.compress(MARKET.encode()),
    "npy": saved(np.save, VALUES),
    "npy by columns": saved(np.save, np.asfortranarray(VALUES).astype(">f4")),
}


@pytest.mark.parametrize("way", SAME)
def test_every_way_of_saving_gives_the_same_matrix(tmp_path, way):
    assert read_table(write(tmp_path / "m.dat", SAME[way])).values.tolist() == VALUES.tolist()


@pytest.mark.parametrize("layout", [np.array, sparse.coo_matrix])
@pytest.mark.parametrize("mirror", [0, 1, -1])
def test_what_scipy_writes_is_read_back(tmp_path, layout, mirror):
    values = np.random.default_rng(0).integers(-3, 4, (5, 5)) / 4
    values = values + mirror * values.T
    assert (read_table(write(tmp_path / "m.mtx", saved(scipy.io.mmwrite, layout(values)))).values == values).all()


REFUSED = [
    ("1,2\n3\n", ":2: column 2: is empty"),
    ("1,,2\n3,4,5\n", ":1: column 2: is empty"),
    ("1,,2\n3,,5\n", "column 2: is empty"),
    ("1,2\n3,4 kW\n", "'4 kW' is not a number"),
    ("1,x\n3,4\n", ":1: column 2: 'x' is not a number"),
    ("#DIV/0!,2\n3,4\n", ":1: column 1: '#DIV/0!' is not a number"),
    ("NaN\n3\n", "'NaN' is not a number"),
    ("1,2\n3,4\nTotal,6\n", ":3: column 1: 'Total' is not a number"),
    ("1.234;2\n3;4\n", "'1.234' may have a decimal mark or a thousands separator"),
    ('"1,234",2\n3,4\n', "'1,234' may have a decimal mark"),
    ("1.5;2\n3,5;4\n", "Use one"),
    ("0,1,2\n4,5,6\n", "the header that pandas writes"),
    ("x,y,z\n1,2,\n", "column 3: has a heading and no numbers"),
    (OCTAVE.format("diagonal matrix", "1\n2"), "a diagonal matrix in Octave's own layout"),
    (OCTAVE.format("matrix", CSV) * 2, "holds 2 variables"),
    ("x,y\n", "no row of numbers"),
    ("\n", "is empty"),
    (b"1,2\n3,\x964\n", "not valid UTF-8"),
    (b"PK\x03\x04\0\0", "is a workbook"),
    (b"1,2\n\0\0\0", "is not text"),
    ("1," * 1001 + "\n1" * 1001, "more cells than the limit"),
    (b"1" * (2**24 + 1), "limit of 16 MiB"),
    (gzip.compress(b"1" * (2**24 + 1), 1), "unpacks to more"),
    (gzip.compress(CSV.encode())[:-9], "damaged gzip"),
    (MARKET.replace("2 3 5", "2 3 6"), "announces 6 entries, but 5 follow"),
    (MARKET.replace("1 1 1.5", "0 1 1.5"), ":4: 0 is too small"),
    (MARKET.replace("1.5", "1,5"), ":4: '1,5' is not a number"),
    (MARKET.replace("2 3 5", "99999 99999 5"), "beyond the limit"),
    (MARKET.replace("real", "complex"), "complex numbers"),
    ("%%MatrixMarket matrix coordinate pattern symmetric\n2 2 2\n1 2\n2 1\n", "mirror image"),
    (saved(np.save, VALUES)[:-8], "cut short"),
    (saved(np.save, VALUES)[:20], "damaged .npy header"),
    (saved(np.save, np.array([{}])), "Python objects"),
    (saved(np.save, np.zeros((2, 2, 2))), "the shape (2, 2, 2)"),
    (saved(np.save, np.array([[1, np.nan]])), "nan at [0, 1]"),
]


@pytest.mark.parametrize(("raw", "words"), REFUSED, ids=[words for _, words in REFUSED])
def test_a_doubtful_file_is_refused_with_the_cause(tmp_path, raw, words):
    with pytest.raises(InputError, match=r"m\.dat") as refusal:
        read_table(write(tmp_path / "m.dat", raw))
    assert words in str(refusal.value)


def test_text_that_is_no_scenario_cannot_name_a_file(tmp_path):
    with pytest.raises(InputError, match="only a scenario may"):
        vector(document.parse(str(write(tmp_path / "b.csv", "1\n")), "topic"))


TEAM = "problem: consensus\nagents: {a: {initial: 6}, b: {initial: 2}, c: {initial: 3}}\n"


@pytest.mark.parametrize(
    ("graph", "raw"),
    [
        ("{adjacency: [[0, 1, 0], [1, 0, 2], [0, 2, 0]]}", ""),
        ("{adjacency: [[5, 1, 0], [1, 5, 2], [0, 2, 5]]}", ""),
        ("{laplacian: [[1, -1, 0], [-1, 3, -2], [0, -2, 2]]}", ""),
        ("{adjacency: g.csv}", "0,1,2\n0,1,0\n1,0,2\n0,2,0\n"),
        ("{adjacency: g.csv}", ",C,A,B\nB,2,1,0\nA,0,0,1\nC,0,0,2\n"),
        ("{adjacency: g.csv}", "c,a,b\n0,0,2\n0,0,1\n2,1,0\n"),
        ("{adjacency: g.csv}", "from/to,1,2,3\n1,0,1,0\n2,1,0,2\n3,0,2,0\n"),
    ],
)
def test_a_matrix_gives_the_graph_that_the_links_do(tmp_path, graph, raw):
    assert load(tmp_path, f"{TEAM}graph: {graph}", g_csv=raw).graph.edges == ((0, 1, 1.0), (1, 2, 2.0))


def test_in_a_directed_matrix_a_row_hears_a_column(tmp_path):
    text = TEAM + "directed: true\ngraph: {laplacian: [[0, 0, 0], [-1, 1, 0], [0, 2, 2]]}"
    assert load(tmp_path, text).graph.neighbors == [{}, {0: 1}, {1: -2}]


@pytest.mark.parametrize(
    ("graph", "words"),
    [
        ("[[0, 1, 0], [1, 0, 1], [0, 1, 0]]", "for a matrix write graph: {adjacency:"),
        ("g.csv", "{adjacency: g.csv}"),
        ("{adjacency: none.csv}", r"team\.yaml:3: graph.adjacency: .*none\.csv: cannot be read"),
        ("{adjacency: [[0, 1], [1, 0]]}", "is 2 × 2"),
        ("{adjacency: [[0, 1, 0], [0, 0, 1], [0, 0, 0]]}", "write directed: true"),
        ("{adjacency: [[1, -1, 0], [-1, 2, -1], [0, -1, 1]]}", "Write laplacian"),
        ("{laplacian: [[0, 1, 0], [1, 0, 1], [0, 1, 0]]}", "does not add up"),
        ("{laplacian: [[0, -1, 0], [0, 1, -1], [0, 0, 1]]}", "transpose it"),
        ("{adjacency: g.csv}", "the label 'x'"),
        ("{adjacency: g.csv, weight: 2}", "does not go with adjacency"),
    ],
)
def test_a_wrong_matrix_is_refused_with_the_remedy(tmp_path, graph, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, f"{TEAM}graph: {graph}", g_csv="b,a,x\n0,1,0\n1,0,1\n0,1,0\n")


SYSTEM = "problem: linear_equations\ngraph: ring\nsystem: {A: A.npy, b: b.csv}\n"
A = np.arange(12.0).reshape(4, 3) ** 2
FILES = {"A_npy": saved(np.save, A), "b_csv": "b\n1\n2\n3\n4\n"}


@pytest.mark.parametrize("agents", ["3", "[p, q, r]", "{p: , q: {rate: 50}, r: }"])
def test_a_system_is_shared_out_whole(tmp_path, agents):
    a, b = zip(*(data.block() for data in load(tmp_path, f"{SYSTEM}agents: {agents}", **FILES).data), strict=True)
    assert (np.vstack(a).tolist(), [own.tolist() for own in b]) == (A.tolist(), [[1, 2], [3], [4]])
    team = load(tmp_path, f"{SYSTEM}agents: {agents}\npartition: columns")
    a, b = zip(*(data.block() for data in team.data), strict=True)
    assert (np.hstack(a).tolist(), sum(b).tolist()) == (A.tolist(), [1, 2, 3, 4])


def test_an_agent_may_name_files_of_its_own(tmp_path):
    (data,) = load(tmp_path, "problem: linear_equations\ngraph: ring\nagents: {p: {A: A.npy, b: b.csv}}", **FILES).data
    assert data.block()[0].tolist() == A.tolist()


@pytest.mark.parametrize(("raw", "b"), [("0\n1.5\n2.0\n3.0\n4.0\n", [1.5, 2, 3, 4]), ("0\n1\n2\n3\n", [0, 1, 2, 3])])
def test_the_length_that_fits_shows_whether_a_first_zero_is_pandas_header(tmp_path, raw, b):
    own = "problem: linear_equations\ngraph: ring\nagents: {p: {A: A.npy, b: b.csv}}"
    for text in (SYSTEM + "agents: 1", own):
        assert list(load(tmp_path, text, A_npy=FILES["A_npy"], b_csv=raw).data[0].b) == b
    points = "problem: consensus\ngraph: ring\nagents: {p: {initial: b.csv}, q: {initial: START}}"
    assert list(load(tmp_path, points.replace("START", "[1, 1, 1, 1]")).data[0].initial) == b
    with pytest.raises(InputError, match="the header that pandas writes"):
        load(tmp_path, points.replace("START", "b.csv"))


UNITS = "problem: dispatch\ngraph: ring\nunits: u.csv\n"
FLEET = "name,a,b,min,max,demand\nnorth,0.01,8,0,1200.5,\ntown,,,,,100\n"


@pytest.mark.parametrize(
    "raw",
    [
        FLEET,
        "Kraftwerke Süd\nUnit;Pmax (MW);P_min;c2;c1;Load [MW];Fuel\nnorth;1.200,5;0;0,01;8;;Öl\ntown;;;;;100;\n".encode(
            "cp850"
        ),
        ",name,a,b,min,max,demand,#bus\n0,north,0.01,8,0,1200.5,,4\n1,town,,,,,100,7\n",
        FLEET.replace("name", "").replace(",", "\t"),
    ],
)
def test_a_table_of_units_reads_as_the_agents_do(tmp_path, raw):
    agents = "agents: {north: {cost: {a: 0.01, b: 8}, min: 0, max: 1200.5}, town: {demand: 100}}"
    written, listed = load(tmp_path, UNITS.replace("units: u.csv", agents)), load(tmp_path, UNITS, u_csv=raw)
    assert (listed.names, listed.data) == (written.names, written.data)


def test_agents_add_to_a_table_of_units(tmp_path):
    team = load(tmp_path, UNITS + "agents: {north: {demand: 5}, farm: {demand: 7}}", u_csv=FLEET)
    assert [(data.max, data.demand) for data in team.data] == [(1200.5, 5), (0, 100), (0, 7)]


@pytest.mark.parametrize(
    ("text", "raw", "words"),
    [
        (UNITS, FLEET.replace("max", "mx"), r"u\.csv:1: column 5: unknown column 'mx'. Did you mean 'max'"),
        (UNITS, FLEET.replace("max", "max (kW)"), "in another unit"),
        (UNITS, FLEET.replace("0.01", "-1"), r"u\.csv:2: north.cost.a: -1 is too small"),
        (UNITS, FLEET.replace("town", "north"), "repeats the name 'north' of line 2"),
        (UNITS, FLEET.replace("town", "Total"), "a row of sums"),
        (UNITS, FLEET.replace("1200.5,", "1,200.5,3"), "has no heading"),
        (UNITS, "1,2\n3,4\n", "no row names the columns"),
        (UNITS + "agents: {north: {max: 5}}", FLEET, "also given by units"),
        (UNITS.replace("dispatch", "consensus"), FLEET, "does not apply to consensus"),
        (SYSTEM + "agents: 5", "", "only 4 rows to share"),
        (SYSTEM.replace("b.csv", "u.csv") + "agents: 2", "9\n1\n2\n3\n4\n", "has 5 numbers, but A has 4 rows"),
        (SYSTEM.replace("b.csv", "u.csv") + "agents: 2", "1,5\n2,5\n3,5\n4,5\n", "needs decimal points"),
    ],
)
def test_a_wrong_table_is_refused_with_its_place(tmp_path, text, raw, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, text, u_csv=raw, **FILES)
