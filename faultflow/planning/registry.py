"""The one list of engines, and the order in which `auto` tries them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, NoReturn

from faultflow import limits
from faultflow.distributions import Dirac
from faultflow.errors import UnsupportedError, one_of
from faultflow.logic.uses import GRAPH_FEATURES
from faultflow.metamodel.features import Feature
from faultflow.planning.contract import QUESTIONS, Engine, ExactEngine, Module, Request
from faultflow.planning.engines.bdd import Bdd
from faultflow.planning.engines.bounds import FailureDistances
from faultflow.planning.engines.direct import Direct
from faultflow.planning.engines.embedded import Embedded
from faultflow.planning.engines.hsmp import Hsmp
from faultflow.planning.engines.imc import Imc
from faultflow.planning.engines.quadrature import Quadrature
from faultflow.planning.engines.renewal import Renewal
from faultflow.planning.engines.simulate import Simulate
from faultflow.planning.engines.stpn import Stpn
from faultflow.questions import AUTO

HSMP = Hsmp()
BDD = Bdd()
STPN = Stpn()
IMC = Imc()
DIRECT = Direct()
SIMULATE = Simulate()
QUADRATURE = Quadrature()
RENEWAL = Renewal()
EMBEDDED = Embedded()
BOUNDS = FailureDistances()

NAMED: dict[str, Engine] = {
    engine.name: engine for engine in (HSMP, STPN, BDD, IMC, DIRECT, SIMULATE)
}
"""The engines that a user can ask for."""
ENGINES = (*NAMED.values(), QUADRATURE, RENEWAL, EMBEDDED, BOUNDS)

_FEW_STATES = 1500
_FEW_CLASSES = 150
_MANY_CLASSES = 4000
_FEW_NODES = 40
_STATES_FOR_A_CHECK = 100_000
_CLASSES_FOR_A_CHECK = 2000


class Attempt(NamedTuple):
    """An engine, with the most states or classes that it may build, and where to try it at all."""

    engine: ExactEngine
    budget: int | None = None
    is_worth_it: Callable[[Module], bool] = lambda module: True


def _has_general_laws(module: Module) -> bool:
    return Feature.GENERAL_LAW in module.uses


def _is_small_and_static(module: Module) -> bool:
    return _has_general_laws(module) and module.is_static and len(module.nodes) <= _FEW_NODES


def _has_bounded_cycle(module: Module) -> bool:
    """A lone fault with a fixed life is surely up at some times, as state classes show exactly."""
    top = module.top
    return top.is_repairable and isinstance(top.law, Dirac) and len(module.nodes) == 1


def attempts_of_auto() -> list[Attempt]:
    """Return the rules of composition, then cheap tries on a small budget, then the slow ones."""
    return [
        Attempt(HSMP),
        Attempt(BDD),
        Attempt(DIRECT, _FEW_STATES, lambda module: Feature.RULES not in module.uses),
        Attempt(STPN, _FEW_CLASSES, _has_bounded_cycle),
        Attempt(RENEWAL),
        Attempt(EMBEDDED, 4 * limits.DENSE_STATES),
        Attempt(STPN, _FEW_CLASSES, _is_small_and_static),
        Attempt(QUADRATURE),
        Attempt(IMC, limits.COMPOSED_STATES // 4),
        Attempt(DIRECT),
        Attempt(BOUNDS, limits.EXPLORED_STATES // 4),
        Attempt(STPN, _MANY_CLASSES, _has_general_laws),
    ]


def second_opinions(used: set[str]) -> list[Attempt]:
    """Return the exact engines that are independent of those used, on budgets for a short check."""
    budgets = {
        HSMP: None,
        BDD: None,
        DIRECT: _STATES_FOR_A_CHECK,
        IMC: _STATES_FOR_A_CHECK,
        RENEWAL: None,
        EMBEDDED: _FEW_STATES,
        STPN: _CLASSES_FOR_A_CHECK,
    }
    related = used.union(*(engine.akin for engine in ENGINES if engine.name in used))
    independent = (
        engine for engine in budgets if engine.name not in related and engine.akin.isdisjoint(used)
    )
    return [Attempt(engine, budgets[engine]) for engine in independent]


def checked_engine(name: str) -> str:
    return one_of(name, [AUTO, *NAMED], "engine")


def require_no_obstacle(engine: Engine, module: Module, request: Request) -> None:
    if obstacle := next(engine.obstacles(module, request), None):
        refuse(engine, obstacle, module, request)


def refuse(engine: Engine, obstacle: str, module: Module, request: Request) -> NoReturn:
    """Say why a named engine cannot take a model, and which would."""
    others = [
        other.name
        for other in NAMED.values()
        if other is not engine and other.is_sure_of(module, request)
    ]
    # `auto` takes all that a named engine takes. It may take more, but cannot know that without
    # solving.
    advice = (
        f"try {', '.join([AUTO, *others])}"
        if others
        else "no other engine that can be named is sure to take it"
    )
    raise UnsupportedError(
        f"the {engine.name} engine cannot take this model: {obstacle}; {advice}"
    ) from None


def markdown_tables() -> str:
    """Return the two tables in docs/engines.md."""
    methods = [(f"`{engine.name}`", engine.method, engine.cost) for engine in ENGINES]

    def marks(label: str, is_taken: Iterator[bool]) -> tuple[str, ...]:
        return label, *("✓" if taken else "" for taken in is_taken)

    takes = [marks(f"*{q.noun}*", (q in engine.questions for engine in ENGINES)) for q in QUESTIONS]
    features = (feature for feature in GRAPH_FEATURES if feature is not Feature.UNLISTED)
    takes += [marks(f.label, (f in engine.features for engine in ENGINES)) for f in features]
    tables: list[list[tuple[str, ...]]] = [
        [("Engine", "Method", "Cost grows with"), ("---",) * 3, *methods],
        [
            ("", *(f"`{engine.name}`" for engine in ENGINES)),
            ("---", *[":-:"] * len(ENGINES)),
            *takes,
        ],
    ]
    return "\n\n".join("\n".join(f"| {' | '.join(row)} |" for row in table) for table in tables)
