"""The engines that a user can name, and which of them would take a model."""

from faultflow.errors import InputError, quoted, suggestion
from faultflow.transform.graph import Node, nodes_under, repeated_events
from faultflow.transform.traits import non_markovian

ENGINES = ("auto", "hsmp", "stpn", "bdd", "imc", "direct", "simulate")


def checked_engine(engine: str) -> str:
    if engine not in ENGINES:
        raise InputError(f"unknown engine '{engine}'{suggestion(engine, ENGINES) or f'; use {quoted(ENGINES)}'}")
    return engine


def would_take(engine: str, top: Node) -> bool:
    from faultflow.stpn.process import is_expolynomial
    from faultflow.transform.to_imc import obstacles
    from faultflow.transform.traits import laws

    nodes = nodes_under(top)
    is_static = all(node.is_static for node in nodes)
    return {
        "hsmp": lambda: (
            is_static and not repeated_events(top) and not any(node.kind in ("not", "xor") for node in nodes)
        ),
        "bdd": lambda: is_static and all(node.kind != "delay" for node in nodes),
        "stpn": lambda: all(is_expolynomial(law) and not node.varying for node in nodes for law in laws(node)),
        "imc": lambda: not any(obstacles(top)),
        "direct": lambda: not any(non_markovian(nodes)),
    }.get(engine, lambda: True)()
