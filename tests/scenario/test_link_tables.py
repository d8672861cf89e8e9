"""Networks from a table of links, and from positions with a matrix."""

import gzip
import json

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from running import run, scenario, whrelay
from scipy.io import savemat

from whrelay_sim import InputError, Scenario
from whrelay_sim.scenario.scenario import plan_of

ROWS = [(0, 1, -45.5), (0, 2, -47.25), (1, 3, -31.0), (2, 3, -29.5)]
GAINS_DB = {
    ("source", "1"): -45.5,
    ("source", "2"): -47.25,
    ("1", "destination"): -31.0,
    ("2", "destination"): -29.5,
}


def point(made):
    return plan_of(made).points[0]


def gains_db(made):
    links = point(made).system.links
    return {(each.sender, each.receiver): 10 * np.log10(each.path_gain) for each in links}


def routes(made):
    return [route.name for route in point(made).system.routes]


def edges(folder, text=None, tables=(), **options):
    if text is not None:
        (folder / "links").write_text(text, "utf-8")
    given = {"model": "edges", "file": "links", "source": 0, "destination": 3} | options
    return scenario(folder=folder, topology=given, **dict(tables))


def lines(form, header="", value=lambda gain: gain):
    return header + "".join(f"{form.format(a, b, value(gain))}\n" for a, b, gain in ROWS)


def metres(gain_db):
    """The distance that has this gain at the default exponent of 3."""
    return 10 ** (-gain_db / 30)


def linear(gain_db):
    return 10 ** (gain_db / 10)


FORMS = {
    "no header": (lines("{} {} {}"), {}),
    "a title": (lines("{},{},{}", "Site A,,\n,,\n"), {}),
    "both ways": (lines("{0}\t{1}\t{2}\n{1}\t{0}\t{2}"), {}),
    "names as floats": (lines("{}.0,{},{}"), {"destination": 3.0}),
    "decimal commas": (lines("{};{},0;{}", "From;To;Gain (dB)\n").replace(".", ","), {}),
    "receiver first": (lines("{1},{0},{2}", "rx,tx,gain\n"), {}),
    "unknown names": (lines("{},{},{}", "id1,id2,weight\n"), {}),
    "losses": (lines("{},{},{}", "src,dst,path_loss\n", abs), {}),
    "negative losses": (lines("{},{},{}", "src,dst,PathLoss [dB]\n"), {}),
    "bare losses": (lines("{} {} {}", value=abs), {"unit": "dB"}),
    "dB in cells": (lines("{} {} {} dB", value=abs), {}),
    "plain gains": (lines("{},{},{}", "source,target,gain\n", linear), {}),
    "bare gains": (lines("{},{},{}", value=linear), {"unit": "linear"}),
    "distances": (lines("{},{},{}", "source,target,distance\n", metres), {}),
    "km in name": (lines("{},{},{}", "a,b,d_km\n", lambda x: metres(x) / 1e3), {}),
    "m in cells": (lines("{},{},{} m", value=metres), {}),
    "cm in cells": (lines("{} {} {} cm", "from to d\n", lambda x: metres(x) * 100), {}),
    "bare distances": (lines("{} {} {}", value=metres), {"unit": "m"}),
    "further columns": (
        lines("7,20,{},{},9,{},3", ",tx_power,tx,rx,distance,gain_db,tx_gain\n"),
        {},
    ),
    "chosen columns": (
        lines("{2},1,{1},{0}"),
        {"sender_column": 4, "receiver_column": 3, "column": 1},
    ),
    "received": (
        lines("{},{},{}", "tx,rx,rssi\n", lambda gain: gain + 10),
        {"transmit_power": "10 dBm"},
    ),
    "chosen rows": (lines("gain {} {} {}") + "noise 0 -105 4\n", {"where": {"1": "gain"}}),
    "no links": (
        lines("{},{},{}") + "1,1,0\n,,\n1,2,-999\n2,1,\n",
        {"no_reading": -999, "missing": "skip"},
    ),
    "JSON rows": (json.dumps(ROWS).replace("], ", "],\n"), {}),
    "JSON records": (
        "[\n" + ",\n".join(json.dumps({"to": b, "from": a, "gain": g}) for a, b, g in ROWS) + "\n]",
        {},
    ),
}


@pytest.mark.parametrize(("text", "options"), FORMS.values(), ids=FORMS)
def test_every_form_of_a_table_gives_the_same_links(tmp_path, text, options):
    made = edges(tmp_path, text, **options)
    assert (gains_db(made), made.warnings) == (pytest.approx(GAINS_DB), [])
    assert routes(made) == ["1", "2"]


def _workbook(path):
    book = openpyxl.Workbook()
    for row in [("from", "to", "gain (dB)"), *ROWS]:
        book.active.append(row)
    book.save(path)


def _graph():
    graph = nx.Graph()
    graph.add_weighted_edges_from((a, b, np.float64(gain)) for a, b, gain in ROWS)
    return graph


WRITERS = {
    "a.xlsx": _workbook,
    "a.npy": lambda path: np.save(path, ROWS),
    "a.mat": lambda path: savemat(path, {"links": np.array(ROWS)}),
    "savetxt": lambda path: np.savetxt(path, ROWS),
    "a.gz": lambda path: path.write_bytes(gzip.compress(lines("{},{},{}").encode())),
    "pandas": lambda path: nx.to_pandas_edgelist(_graph()).to_csv(path),
    "edgelist": lambda path: nx.write_edgelist(_graph(), path),
    "edgelist.csv": lambda path: nx.write_edgelist(_graph(), path, delimiter=","),
    "weighted": lambda path: nx.write_weighted_edgelist(_graph(), path),
}


@pytest.mark.parametrize("name", WRITERS)
def test_so_does_every_kind_of_file(tmp_path, name):
    WRITERS[name](tmp_path / name)
    made = edges(tmp_path, file=name)
    assert (gains_db(made), made.warnings) == (pytest.approx(GAINS_DB), [])


@pytest.mark.parametrize("form", ["{} {} {} m", "{},{},{}m", '["{}", "{}", "{} m"]'])
@pytest.mark.parametrize("relays", ["12", "ab"])
def test_a_first_row_with_a_word_for_a_name_is_no_header(tmp_path, form, relays):
    rows = [("AP", n, 35) for n in relays] + [(n, "sink", 10) for n in relays]
    text = "\n".join(form.format(*row) for row in rows)
    made = edges(tmp_path, text, source="AP", destination="sink")
    assert (routes(made), made.warnings) == (list(relays), [])
    assert point(made).network.distances_m["source", relays[0]] == 35


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lines("{} {} {}", value=abs), "column 3 could be a gain or a distance.*Set `unit`"),
        (lines("{},{},{}", "from,to,weight\n", linear), "'weight' could be a gain or a distance"),
        (lines("{},{},{}", "from,to,snr_db\n"), "'snr_db' could be"),
        (lines("{},{},0.1", "from,to,packet_loss\n"), "'packet_loss' could be"),
        (lines("{},{},{}", "from,to,rssi\n"), "set `transmit_power`"),
        (lines("{},{},{},1", "from,to,gain_1,gain_2\n"), "Set `column` to one of: 'gain_1'"),
        (lines("{} {}"), "needs three columns"),
        (lines("{} {} {}") + "0 1 -40\n", "line 1 .*listed again on line 5, and they differ"),
        (lines("{},{},{}") + "1,2,\n", "line 5: column 3 is empty"),
        (lines("{},{},{}") + "1,,-3\n", "line 5: '' in column 2 is no name"),
        (lines("{},{},{}") + "1,2,-999\n", "line 5: '-999' in column 3 is no gain"),
        (lines("{},{},{} m", value=abs) + "1,2,1 km\n", "line 5: '1km'"),
        ("5 6 -40\n6 3 -30\n", "no node named '0'. Set `source` to one of: '3', '5', '6'"),
        ("name,x,y\n0,0,0\n1,35,0\n3,45,0\n", 'Use model = "positions"'),
        ("0 1 1 0\n0 0 0 1\n1 0 1 1\n0 0 0 0\n", "`adjacency`"),
        ("".join(f"0 {n} -40\n" for n in range(1, 10_002)), "limit of 10,000"),
    ],
    ids=range(16),
)
def test_an_unclear_table_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        edges(tmp_path, text)


def test_a_link_that_is_listed_twice_counts_once(tmp_path):
    made = edges(tmp_path, lines("{} {} {}") + "0 1 -45.5\n")
    assert gains_db(made) == pytest.approx(GAINS_DB)
    assert "line 5: repeats a link" in made.warnings[0]


def test_two_spellings_of_a_name_get_a_warning(tmp_path):
    made = edges(tmp_path, "0 hut -40\nhut 3 -30\n0 Hut -41\n")
    assert "'hut' and 'Hut' are two nodes" in made.warnings[0]


def test_links_that_are_listed_once(tmp_path):
    text = lines("{} {} {}") + "1 2 -30\n"
    assert routes(made := edges(tmp_path, text)) == ["1", "2", "1>2"]
    assert "directed = false" in made.warnings[0]
    assert edges(tmp_path, directed=True).warnings == []
    both = edges(tmp_path, directed=False)
    assert (routes(both), both.warnings) == (["1", "2", "1>2", "2>1"], [])

    turned = edges(tmp_path, text.replace("2 3", "3 2"))
    assert gains_db(turned) == gains_db(both)
    assert "taken to go both ways" in turned.warnings[0]
    said = edges(tmp_path, "Source Target Weight Type\n" + text.replace("\n", " Undirected\n"))
    assert (gains_db(said), said.warnings) == (gains_db(both), [])


def test_a_row_of_its_own_holds_for_the_way_back(tmp_path):
    made = edges(tmp_path, lines("{} {} {}") + "1 2 -30\n2 1 -33\n", directed=False)
    assert [gains_db(made)[tuple(hop)] for hop in ("12", "21")] == pytest.approx([-30, -33])


def test_a_row_into_the_source_counts_if_the_source_harvests(tmp_path):
    source = {"harvester": "linear", "power": "0 dBm", "ambient": "1 mW"}
    tables = {"source": source, "relay": {"power": "0 dBm", "ambient": "1 mW"}}
    made = edges(tmp_path, lines("{0} {1} {2}\n{1} {0} {2}"), tables)
    assert gains_db(made)["1", "source"] == pytest.approx(-45.5)


CHAIN = "from,to,distance_m,data\n0,1,20,\n1,2,10,\n2,3,10,\n"


def test_a_relay_that_the_source_does_not_reach_needs_a_link_or_a_beacon(tmp_path):
    with pytest.raises(InputError, match=r"never be charged: '2'.*links\.source\.2 = .*a beacon"):
        edges(tmp_path, CHAIN)
    made = edges(tmp_path, CHAIN + "0,2,30,false\n", directed=True)
    assert routes(made) == ["1>2"]
    beacon = {"beacons": {"pb": {"power": "40 dBm"}}}
    made = edges(tmp_path, CHAIN + "2,pb,5,\n", beacon, directed=False)
    assert run(made)[0].relays["2"].harvested_j > 0
    assert "no link from the source to '2'" in point(made).readings[1]


def test_check_says_what_it_read_and_the_resolved_scenario_needs_no_file(tmp_path):
    (tmp_path / "links").write_text(lines("{} {} {}", value=abs))
    (file := tmp_path / "s.toml").write_text(
        'protocol = "df-discrete"\nrelay.power = "-4 dBm"\n'
        'topology = { model = "edges", file = "links", source = 0, destination = 3 }\n'
    )
    assert whrelay("check", file).code == 2
    assert "path losses in dB" in whrelay("check", file, "--set", "topology.unit=dB").out
    made = edges(tmp_path, tables={"sweep": {"topology.unit": ["dB", "m"]}})
    for each in plan_of(made).points:
        assert point(Scenario(each.resolved)).system.links == each.system.links
    moved = made.override({"links.source.1.distance": "10 m"})
    assert gains_db(moved)["source", "1"] == pytest.approx(-30)


PLACES = [(0, 0), (30, 40), (30, -16), (60, 0)]
MATRIX = np.array([[0, 1, 0, 0], [0, 0, 1, 1], [0, 1, 0, 1], [0, 0, 0, 0]])


def with_matrix(folder, adjacency="matrix", names=("1", "2", "3", "4"), **options):
    rows = (f"{name},{x},{y}\n" for name, (x, y) in zip(names, PLACES, strict=True))
    (folder / "nodes").write_text("name,x,y\n" + "".join(rows))
    given = {"model": "positions", "file": "nodes", "source": names[0], "destination": names[3]}
    return scenario(folder=folder, topology=given | {"adjacency": adjacency} | options)


def frame(names):
    """Its rows and its columns are in two other orders than the positions."""
    return pd.DataFrame(MATRIX, names, names).iloc[[2, 0, 3, 1], [3, 1, 0, 2]]


def _saved(save, matrix):
    def write(path, names):
        with path.open("wb") as file:
            save(file, matrix)

    return write


MATRICES = {
    "plain": _saved(lambda file, each: np.savetxt(file, each, "%d", ","), MATRIX),
    "floats": _saved(np.savetxt, MATRIX),
    "symmetric with a diagonal": _saved(np.savetxt, MATRIX | MATRIX.T | np.eye(4, dtype=int)),
    "booleans": _saved(lambda file, each: np.savetxt(file, each, "%s"), MATRIX > 0),
    "npy of booleans": _saved(np.save, MATRIX > 0),
    "mat": _saved(savemat, {"A": MATRIX > 0}),
    "JSON": lambda path, names: path.write_text(json.dumps((MATRIX > 0).tolist())),
    "labels": lambda path, names: frame(names).to_csv(path),
    "a corner": lambda path, names: frame(names).rename_axis("node").to_csv(path, sep=";"),
    "labelled booleans": lambda path, names: (frame(names) > 0).to_csv(path, sep="\t"),
    "workbook": lambda path, names: frame(names).to_excel(path, engine="openpyxl"),
    "column labels": lambda path, names: (
        frame(names).loc[frame(names).columns].to_csv(path, index=False)
    ),
    "row labels": lambda path, names: frame(names)[frame(names).index].to_csv(path, header=False),
    "exponents": _saved(lambda file, each: np.savetxt(file, each, "%.0E", ";"), MATRIX),
    "a title": _saved(
        lambda file, each: np.savetxt(file, each, "%d", ",", header="Site A,,,", comments=""),
        MATRIX,
    ),
    "other columns": lambda path, names: (
        frame(names).rename(columns=str.lower).assign(note="ok", node=frame(names).index)
    ).to_csv(path, index=False),
    "counting labels": lambda path, names: pd.DataFrame(MATRIX).to_csv(path),
    "printed": lambda path, names: path.write_text(pd.DataFrame(MATRIX).to_string()),
}


@pytest.mark.parametrize("names", [("1", "2", "3", "4"), ("AP", "2", "3", "sink")])
@pytest.mark.parametrize("form", MATRICES)
def test_every_form_of_a_matrix_gives_the_same_links(tmp_path, form, names):
    MATRICES[form](tmp_path / "matrix", list(names))
    made = with_matrix(tmp_path, names=names)
    assert (routes(made), made.warnings) == (["2", "2>3"], [])
    # The source charges every relay, whatever the matrix says.
    distances_m = point(made).network.distances_m
    assert (distances_m["source", "2"], distances_m["source", "3"]) == (50, 34)


@pytest.mark.parametrize("matrix", [MATRIX, MATRIX > 0, MATRIX.tolist(), frame([1, 2, 3, 4])])
def test_a_matrix_from_python(tmp_path, matrix):
    assert routes(with_matrix(tmp_path, matrix)) == ["2", "2>3"]


def test_matrices_can_be_swept_and_share_a_file_with_the_positions(tmp_path):
    other = MATRIX.copy()
    other[1, 3] = 0
    np.savez(tmp_path / "net.npz", xy=PLACES, a=MATRIX, b=other)
    given = {"model": "positions", "file": "net.npz", "variable": "xy", "source": 1}
    given |= {"destination": 4, "adjacency": {"file": "net.npz"}}
    for sweep in (
        {"topology.adjacency.variable": ["a", "b"]},
        {"topology.adjacency": [MATRIX, other]},
    ):
        made = scenario(folder=tmp_path, topology=given, sweep=sweep)
        assert [len(each.system.routes) for each in plan_of(made).points] == [2, 1]


def test_a_first_row_of_positions_that_names_an_end_is_no_header(tmp_path):
    (tmp_path / "nodes").write_text("AP,0,0\n1,35,0\n2,33,5\n3,45,0\n")
    given = {"model": "positions", "file": "nodes", "source": "AP", "destination": 3}
    made = scenario(folder=tmp_path, topology=given | {"name_column": 1})
    assert (routes(made), made.warnings) == (["1", "2"], [])


def test_a_triangular_matrix(tmp_path):
    upper = np.triu(np.ones((4, 4))) - np.eye(4, k=3)
    assert routes(made := with_matrix(tmp_path, upper)) == ["2", "3", "2>3"]
    assert "directed = false" in made.warnings[0]
    for made in with_matrix(tmp_path, upper, directed=False), with_matrix(tmp_path, upper.T):
        assert routes(made) == ["2", "3", "2>3", "3>2"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("0 1 1 0\n0 0 0 1\n0 0 0 1\n", {}, "not square: it has 3 rows and 4 columns"),
        ("0,1,1,0\n0,0,1\n0,0,0,1\n0,0,0,0\n", {}, "line 2: 3 cells .* not square"),
        ("0 1 0\n0 0 1\n0 0 0\n", {}, "3 rows and 3 columns, but there are 4 positions"),
        ("0 1 0 0 1\n" * 5, {}, "5 rows and 5 columns, but there are 4 positions"),
        (",1,2,3\n1,0,1,0\n2,0,0,1\n3,0,0,0\n", {}, "3 rows and 3 columns, but there are 4"),
        ("0 35 1 0\n" + "0 0 0 1\n" * 3, {}, "line 1: entry 2 is '35'.*only 0 and 1"),
        ("0 1 1 0\n" * 3 + "0.5 0 0 1\n", {}, "line 4: entry 1 is '0.5'"),
        ("1,2,3,x\n" + "0,1,1,1\n" * 4, {}, "no column is labelled '4', and no node is named 'x'"),
        ("", {"range": "50 m"}, "adjacency and range both give the links"),
        ("", {"adjacency": [[0, 1], [1]]}, "expected a file's name in quotes, or an array"),
    ],
    ids=range(10),
)
def test_a_wrong_matrix_is_refused(tmp_path, text, options, message):
    (tmp_path / "matrix").write_text(text)
    with pytest.raises(InputError, match=message):
        with_matrix(tmp_path, **options)


def test_a_matrix_of_the_most_nodes(tmp_path):
    np.savetxt(tmp_path / "matrix", np.eye(502, k=1))
    places = np.column_stack([np.arange(502) * 2.0, np.zeros(502)])
    given = {"model": "positions", "file": places, "adjacency": "matrix", "directed": True}
    made = scenario(folder=tmp_path, topology=given | {"source": 1, "destination": 502})
    assert point(made).system.routes[0].hops == 501
