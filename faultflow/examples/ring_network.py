"""Example 2 of the failure-distance paper (section 5.2): four clusters that talk over two double
rings.

Imperfect coverage applies to all processing units, spare ones too, and to active nodes only.
"""

from faultflow.metamodel import Condition, Model, ModelBuilder, at_least

_PARAMETERS = {
    "unit_rate": 1e-6,
    "node_rate": 5e-7,
    "link_rate": 3e-7,
    "nu": 0.2,
    "unit_coverage": 0.99,
    "node_coverage": 0.99,
}
_RING = range(8)


def build() -> Model:
    system = ModelBuilder(
        "RingNetwork",
        time_unit="h",
        description="Processing clusters on two double rings (failure-distance paper, 5.2)",
    )
    for name, value in _PARAMETERS.items():
        system.parameter(name, value)
    down = [system.gate("Uncovered", at_least(3, system.fault("RSYS", None, count=3)))]
    for at in range(4):
        cluster = system.component(f"Cluster{at}")
        units = f"PU{at}"
        down.append(
            cluster.gate(f"Cluster{at}_Down", at_least(3, cluster.fault(units, None, count=3)))
        )
        rate = f"unit_rate * If({units} == 0, 2 + nu, 3 - {units})"
        most = "unit_rate * (2 + nu)"
        system.rule(units, {units: 1}, f"{rate} * unit_coverage", bound=f"{most} * unit_coverage")
        system.rule(
            f"{units}_uncovered",
            {units: 1, "RSYS": 3},
            f"{rate} * (1 - unit_coverage)",
            bound=f"{most} * (1 - unit_coverage)",
        )
    no_network = system.gate("NET", _network(system, "A") & _network(system, "B"))
    return system.build(system.gate("Down", at_least(1, no_network, down)))


def _network(system: ModelBuilder, net: str) -> Condition:
    """Each gate is true when one of the network's configurations cannot be built."""
    ring = system.component(f"Network{net}")
    nodes, direct, reverse = (
        [ring.fault(f"{kind}{net}{at}", None) for at in _RING] for kind in "NDR"
    )

    def needs(name: str, no_nodes: set[int], no_links: set[int]) -> Condition:
        links = (side[at] for side in (direct, reverse) for at in _RING if at not in no_links)
        return ring.gate(
            name, at_least(1, (nodes[at] for at in _RING if at not in no_nodes), links)
        )

    lost: list[Condition] = [
        ring.gate(f"DR{net}", at_least(1, nodes, direct)),
        ring.gate(f"RR{net}", at_least(1, nodes, reverse)),
    ]
    lost += [needs(f"Fold{net}{at}", set(), {at}) for at in _RING]
    lost += [needs(f"Skip{net}{at}", {at}, {at, (at - 1) % 8}) for at in _RING]
    _rules(system, net)
    return ring.gate(f"NET{net}", at_least(len(lost), lost))


def _rules(system: ModelBuilder, net: str) -> None:
    system.define(f"used{net}", "!NETA" if net == "A" else "NETA")
    system.define(f"idle{net}", "If(NETA, 0, nu)" if net == "A" else "nu")
    system.define(f"folded{net}", f"DR{net} && RR{net}")
    for at in _RING:
        every_fold = " && ".join(f"Fold{net}{other}" for other in _RING)
        system.define(f"skipped{net}{at}", f"folded{net} && !Skip{net}{at} && {every_fold}")
    for at in _RING:
        node = f"N{net}{at}"
        is_active = f"used{net} && !skipped{net}{at}"
        system.rule(
            node,
            {node: 1},
            f"node_rate * If({is_active}, node_coverage, idle{net})",
            bound="node_rate * max(node_coverage, nu)",
        )
        uncovered = "node_rate * (1 - node_coverage)"
        system.rule(
            f"{node}_uncovered", {node: 1, "RSYS": 3}, uncovered, bound=uncovered, guard=is_active
        )
        in_fold = f"folded{net} && !skipped{net}{at} && !skipped{net}{(at + 1) % 8}"
        for link, in_ring in (
            (f"D{net}{at}", f"!DR{net}"),
            (f"R{net}{at}", f"DR{net} && !RR{net}"),
        ):
            rate = f"link_rate * If(used{net} && ({in_ring} || {in_fold}), 1, idle{net})"
            system.rule(link, {link: 1}, rate, bound="link_rate")
