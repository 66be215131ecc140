"""Networks against a search of every state."""

import itertools
import math
import random

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, reject
from hypothesis import strategies as st

import faultflow as ff
from faultflow.logic import networks
from tests.support.comparing import near

pytestmark = pytest.mark.filterwarnings("ignore:network .* no way")
BRIDGE = ["in -> a -> d -> out", "in -> b -> e -> out", "a -- c -- b", "d -- c -- e"]


def random_network(seed):
    chance = random.Random(seed)
    shares = {f"b{at}": chance.choice([0.5, 0.1, 1e-9]) for at in range(chance.randint(2, 8))}
    names = ["in", "out", *shares, *shares, "j", "k"]
    arrows = chance.choice([["--"], ["->"], ["->", "--"]])
    links = [
        (*chance.sample(names, 2), chance.choice(arrows)) for _ in range(chance.randint(8, 22))
    ]
    system = ff.ModelBuilder("Net")
    for name, share in shares.items():
        system.fault(name, probability=share)
    paths = [f"{a} {arrow} {b}" for a, b, arrow in links]
    graph = nx.DiGraph([(a, b) for a, b, _ in links] + [(b, a) for a, b, w in links if w == "--"])
    try:
        return system.build(system.network("Cut", paths, junctions=["j", "k"])), graph, shares
    except ff.InputError:
        reject()


@given(st.integers(0, 10**6))
@pytest.mark.parametrize("few_nodes", [0, 300], ids=["diagram", "gates"])
def test_probability_importance_and_cut_sets(few_nodes, seed):
    model, graph, shares = random_network(seed)
    cuts = []
    for state in itertools.product([False, True], repeat=len(shares)):
        down = frozenset(itertools.compress(shares, state))
        if not nx.has_path(nx.restricted_view(graph, down & set(graph), []), "in", "out"):
            cuts.append(down)

    def probability(shares):
        return sum(math.prod(p if n in cut else 1 - p for n, p in shares.items()) for cut in cuts)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(networks, "_FEW_NODES", few_nodes)
        assert ff.analyze(model).unreliability == near([probability(shares)], rel=1e-9)
        found = ff.cut_sets(model, verify=True)
        birnbaum = ff.importance(model)["birnbaum"]["b0"][0]
    assert set(map(frozenset, found)) == {c for c in cuts if not any(o < c for o in cuts)}
    assert found.verified.agrees
    spread = probability(shares | {"b0": 1}) - probability(shares | {"b0": 0})
    assert birnbaum == near(spread, rel=0, floor=1e-12)
    simulated = (
        ff.analyze(model, engine="simulate", rtol=0.3, seed=1)
        if probability(shares) > 1e-3
        else None
    )
    assert (
        not simulated
        or abs(simulated.unreliability - probability(shares)) <= 3 * simulated.error + 1e-12
    )


def bridge(**fields):
    system = ff.ModelBuilder("Bridge")
    blocks = {name: system.fault(name, "exp(1)", **fields) for name in "abcde"}
    cuts = [ff.at_least(len(cut), map(blocks.get, cut)) for cut in ("ab", "de", "ace", "bcd")]
    return system.build(system.network("Cut", BRIDGE), system.gate("Listed", ff.at_least(1, cuts)))


@pytest.mark.parametrize("engine", ["auto", "stpn", "simulate"])
def test_the_first_failure_of_a_bridge_with_repair(engine):
    model = bridge(repair="exp(3)")
    listed = ff.analyze(model, [1], failure="Listed", engine="direct")
    found = ff.analyze(model, [1], failure="Cut", engine=engine, seed=1)
    assert abs(found.unreliability - listed.unreliability) <= 2 * found.error + listed.error


def test_a_large_network_whose_blocks_share_a_supply(monkeypatch):
    monkeypatch.setattr(networks, "_FEW_NODES", 0)
    system = ff.ModelBuilder("Pair")
    supply = system.fault("supply", probability=0.1)
    for name in "ab":
        system.gate(name, system.fault(f"{name}_own", probability=0.5) | supply)
    model = system.build(system.network("Cut", ["in -> a -> out", "in -> b -> out"]))
    assert ff.analyze(model).unreliability == near([0.1 + 0.9 * 0.25])
    with pytest.raises(ff.UnsupportedError, match="'Cut' is a network"):
        ff.analyze(model, engine="direct")


@pytest.mark.parametrize("size", [3, 6])
def test_a_self_dual_grid_from_networkx_is_cut_half_the_time(size):
    """With n rows and n + 1 columns, either working links cross it or failed ones cut it."""
    graph = nx.grid_2d_graph(size, size + 1)
    system = ff.ModelBuilder("Grid")
    for at, edge in enumerate(graph.edges):
        graph.edges[edge]["block"] = system.fault(f"link{at}", probability=0.5)
    graph.add_edges_from(("west", (row, 0)) for row in range(size))
    graph.add_edges_from(("east", (row, size)) for row in range(size))
    model = system.build(system.network("Cut", graph, between=("west", "east")))
    assert ff.analyze(model).unreliability == near([0.5], rel=1e-12)


def test_wide_layers_in_series():
    unit = ff.ComponentType("Unit").fault("off", probability=0.5)
    system = ff.ComponentType("S").part("a", unit, count=30).part("b", unit, count=30)
    model = system.network("cut", "in -> a[*].off -> b[*].off -> out").build()
    assert ff.analyze(model).unreliability == near([-np.expm1(2 * np.log1p(-(0.5**30)))])


def test_formats_without_networks_refuse_them_and_the_drawings_show_them(tmp_path):
    model = bridge()
    with pytest.raises(ff.UnsupportedError, match="network 'Cut'"):
        ff.save(model, tmp_path / "bridge.xml")
    for view in ("tree", "blocks"):
        drawn = ff.draw(model, view, failure="Cut").to_svg()
        assert all(f"<title>{name}\n" in drawn for name in "abcde")
