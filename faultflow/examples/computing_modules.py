"""Example 1 of the failure-distance paper (section 5.1): three computing modules, each with three
memory modules.

The first two operational modules of each kind are active, and every chip of any other is dormant.
Coverage applies at each level in turn, to dormant chips too, and also to the fault that exhausts a
module.
"""

from collections.abc import Iterator

from faultflow.metamodel import Condition, Model, ModelBuilder, at_least

_PARAMETERS = {"nu": 0.2, "C_MC": 0.99, "C_MM": 0.95, "C_CPUC": 0.99, "C_PTC": 0.97, "C_CM": 0.95}

Branch = tuple[dict[str, int], str, str]
"""The fictitious components that fail too, the share of the chip's rate, and a bound on that share.
"""


def build() -> Model:
    system = ModelBuilder(
        "ComputingModules",
        time_unit="h",
        description="Computing modules with hierarchical coverage (failure-distance paper, 5.1)",
    )
    for name, value in _PARAMETERS.items():
        system.parameter(name, value)
    uncovered = system.gate("Uncovered", at_least(4, system.fault("RSYS", None, count=4)))
    return system.build(
        system.gate(
            "Down", uncovered | at_least(2, [_computing_module(system, i) for i in (1, 2, 3)])
        )
    )


def _computing_module(system: ModelBuilder, i: int) -> Condition:
    module = system.component(f"CM{i}")
    memories = []
    system.define(f"active{i}", "FC1 || FC2" if i == 3 else "true")
    system.define(f"last_memory{i}", " || ".join(f"FM{i}{j}" for j in (1, 2, 3)))
    for j in (1, 2, 3):
        memory = module.component(f"MM{i}{j}")
        own = f"{i}{j}"
        chips, interface, recovery = (
            memory.fault(f"{kind}{own}", None, count=n)
            for kind, n in (("MC", 10), ("IC", 1), ("RMM", 1))
        )
        memories.append(memory.gate(f"FM{own}", at_least(3, chips) | interface | recovery))
        system.define(f"active{own}", f"active{i}" + (f" && (FM{i}1 || FM{i}2)" if j == 3 else ""))
        guard = f"!FC{i} && !FM{own}"
        covered = _levels(f"MC{own} == 2", "C_MC", list(_memory_lost(i)))
        uncovered = [
            ({f"RMM{own}": 1, **more}, f"(1 - C_MC) * {share}", f"(1 - C_MC) * {most}")
            for more, share, most in _memory_lost(i)
        ]
        _add_rules(
            system, f"MC{own}", j * 1e-7, (8, 10), f"active{own}", guard, [*covered, *uncovered]
        )
        _add_rules(
            system, f"IC{own}", j * 2e-7, (1, 1), f"active{own}", guard, list(_memory_lost(i))
        )
    cpus, ports, recovery = (
        module.fault(f"{kind}{i}", None, count=n)
        for kind, n in (("CPUC", 3), ("PTC", 2), ("RCM", 2))
    )
    for kind, sizes in (("CPUC", (2, 3)), ("PTC", (1, 2))):
        _add_rules(
            system,
            f"{kind}{i}",
            i * 6e-7,
            sizes,
            f"active{i}",
            f"!FC{i}",
            list(_recovered(i, f"{kind}{i} == 1", f"C_{kind}")),
        )
    return module.gate(
        f"FC{i}",
        at_least(2, memories) | at_least(2, cpus) | at_least(2, ports) | at_least(2, recovery),
    )


def _levels(exhausts: str, coverage: str, next_level: list[Branch]) -> Iterator[Branch]:
    """A covered fault ends here, unless it exhausts its module and so goes on to the next level."""
    for more, share, most in next_level:
        yield (
            more,
            f"{coverage} * If({exhausts}, {share}, {int(not more)})",
            f"{coverage} * {most if more else 1}",
        )


def _recovered(i: int, exhausts: str, coverage: str) -> Iterator[Branch]:
    module_lost: list[Branch] = [({}, "C_CM", "C_CM"), ({"RSYS": 4}, "(1 - C_CM)", "(1 - C_CM)")]
    yield from _levels(exhausts, coverage, module_lost)
    for more, share, most in module_lost:
        yield {f"RCM{i}": 2, **more}, f"(1 - {coverage}) * {share}", f"(1 - {coverage}) * {most}"


def _memory_lost(i: int) -> Iterator[Branch]:
    return _recovered(i, f"last_memory{i}", "C_MM")


def _add_rules(
    system: ModelBuilder,
    chip: str,
    rate: float,
    sizes: tuple[int, int],
    is_active: str,
    guard: str,
    branches: list[Branch],
) -> None:
    needed, count = sizes
    system.define(
        f"rate_{chip}",
        f"{rate:g} * If({is_active}, {needed} + nu * ({count - needed} - {chip}), "
        f"nu * ({count} - {chip}))",
    )
    for more, share, most in branches:
        bound = f"{rate:g} * ({needed} + nu * {count - needed}) * {most}"
        system.rule(
            " ".join([chip, *more]),
            {chip: 1, **more},
            f"rate_{chip} * {share}",
            bound=bound,
            guard=guard,
        )
