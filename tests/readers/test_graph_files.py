import networkx as nx
import pytest

from epitui.config.population_files import NetworkFile
from epitui.errors import InputError
from epitui.readers.networks import read_population, write_graph

VERTICES = '% a map\n*Vertices 3\n1 "New Town" 0.1 0.25\n2 b 0.5 0.5\n3 c 1 1\n'
NODES = '<node id="a"/>\n<node id="b"/>\n<node id="c"/>\n'


def graphml(body, keys=""):
    return f'<graphml>{keys}\n<graph edgedefault="undirected">\n{body}</graph></graphml>'


@pytest.mark.parametrize("generate", [nx.generate_pajek, nx.generate_gml, nx.generate_graphml])
@pytest.mark.parametrize("directed", [True, False])
def test_what_networkx_writes(read, links, generate, directed):
    graph = nx.relabel_nodes(nx.gnm_random_graph(15, 20, 1, directed), "Zürich & {}".format)
    graph.add_node("alone")
    for number, (_, _, data) in enumerate(graph.edges(data=True)):
        data["weight"] = 1.125 + number
    population = read("\n".join(generate(graph)))
    assert population.network.labels == tuple(graph)
    assert links(population) == {
        f"{a}>{b}" if directed else "-".join(sorted([a, b])): weight
        for a, b, weight in graph.edges(data="weight")
    }


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (VERTICES + "*Arcs\n*Edges\n1 2 4\n2 3 c Blue", {"New Town-b": 4, "b-c": 1}),
        (VERTICES + "*arcs\n1 2 4\n*edges\n2 3 5", {"New Town>b": 4, "b>c": 5, "c>b": 5}),
        ("*Vertices 3\n*Edgeslist\n1 2 3", {"1-2": None, "1-3": None}),
        ("*Vertices 2\n*Matrix\n0 3\n3 0", {"1-2": 3}),
        ('*Vertices 2\n1 "a"\n2 "a"\n*Arcs\n1 2', {"a (1)>a (2)": None}),
        (
            'graph [ node [ id 1 label "Köln" ] node [ id 2 ] # two\n'
            "edge [ source 1 target 2 value 2 ] edge [ source 1 target 2 value 3 ] ]",
            {"2-Köln": 5},
        ),
        (
            graphml(
                NODES + '<edge source="a" target="b" directed="true"/>'
                '<edge source="b" target="c"><data key="w">7</data></edge>',
                '<key id="w" for="edge" attr.name="Weight"><default>2</default></key>',
            ),
            {"a>b": 2, "b>c": 7, "c>b": 7},
        ),
        (
            graphml(
                '<node id="n0"><data key="v">Rome</data></node>'
                '<node id="n1"><data key="v">Oslo</data></node><edge source="n0" target="n1"/>',
                '<key id="v" for="node" attr.name="name"/>',
            ),
            {"Oslo-Rome": None},
        ),
    ],
)
def test_reading(read, links, text, expected):
    assert links(read(text)) == expected


def test_pajek_positions_are_turned_upright(read):
    positions = read(VERTICES + "*Edges\n1 2").network.positions
    assert positions.tolist() == [[0.1, 0.75], [0.5, 0.5], [1, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (VERTICES + "*Edges\n1 4", "line 7: '4' is no vertex"),
        (VERTICES + "*Edges\n1 2 -3", "line 7: the link from 'New Town' to 'b'"),
        (VERTICES, "has no links"),
        ("*Vertices 99999999999", "over the limit"),
        ("graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ] ]", "line 3: the edge's target '2'"),
        ("graph [\nnode [ id 1 ]\nnode [ id 1 ] ]", "line 3: the node id '1' repeats"),
        ("graph [\nnode [ id 1 ]", "ends before its last ']'"),
        (graphml(NODES + '<edge source="a" target="z"/>'), "line 6: the edge's target 'z'"),
        (graphml(NODES + "<edge>"), "line 6: is not well-formed XML"),
        (graphml('<node id="a"><graph/></node>'), "nested graph"),
        ('<!DOCTYPE g [<!ENTITY e "x">]>' + graphml(NODES), "declares an XML entity"),
    ],
)
def test_refusals(refusal, text, message):
    assert message in refusal(text)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_a_written_graph_reads_back(tmp_path, links, kind):
    nodes = [(0, 1), 1, "1", '#"é" &amp;', "Total", "\x1b[31m"]
    graph = kind()
    for number, node in enumerate(nodes):
        graph.add_node(node, population=1000 * number + 1, pos=(number / 3, -1e-7))
    graph.add_weighted_edges_from([((0, 1), 1, 1.234), ("1", nodes[3], 2), ("1", nodes[3], 0.1)])
    population = read_population(NetworkFile(**write_graph(graph, tmp_path / "new")))
    labels = ("(0, 1)", "1 (2)", "1 (3)", '#"é" &amp;', "Total", "\\x1b[31m")
    assert population.network.labels == labels
    second = f"1 (3)>{nodes[3]}" if graph.is_directed() else f"{nodes[3]}-1 (3)"
    assert links(population) == {
        "(0, 1)>1 (2)" if graph.is_directed() else "(0, 1)-1 (2)": 1.234,
        second: 2.1 if graph.is_multigraph() else 0.1,
    }
    assert population.sizes.tolist() == [1, 1001, 2001, 3001, 4001, 5001]
    assert population.network.positions.tolist() == [[n / 3, -1e-7] for n in range(6)]


def test_a_bad_graph_is_explained(tmp_path):
    with pytest.raises(InputError, match="edge from 'a' to 'b' has the weight '-1'"):
        write_graph(nx.Graph([("a", "b", {"weight": -1})]), tmp_path)
    graph = nx.path_graph(2)
    graph.nodes[0]["size"] = 5
    with pytest.raises(InputError, match="node '1' has no 'size'"):
        write_graph(graph, tmp_path)


def test_a_pajek_matrix_that_is_not_symmetric_is_directed(read, links):
    cycle = "*Vertices 3\n*Matrix\n0 5 0\n0 0 2\n7 0 0"
    assert links(read(cycle)) == {"1>2": 5, "2>3": 2, "3>1": 7}


def test_one_triangle_of_a_pajek_matrix_runs_both_ways_with_a_note(read, links):
    population = read("*Vertices 3\n*Matrix\n0 5 0\n0 0 2\n0 0 0")
    assert links(population) == {"1-2": 5, "2-3": 2}
    assert "only one triangle" in population.notes[0]


def test_write_graph_is_still_where_earlier_releases_documented_it():
    from epitui.populations import readers

    assert readers.write_graph is write_graph
