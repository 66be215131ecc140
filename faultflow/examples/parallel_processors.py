"""The fault-tolerant parallel processors of Boudali, Crouzen and Stoelinga, "A Rigorous,
Compositional, and Extensible Framework for Dynamic Fault Tree Analysis", section IX."""

from faultflow.metamodel import Condition, Model, ModelBuilder, at_least, spare


def build(size: int = 4, complex_processors: bool = False) -> Model:
    """FTPP-4 by default.

    Each of four groups has `size` processors, the last a cold spare, and needs two.
    """
    source = "Fault-tolerant parallel processors, after Boudali, Crouzen and Stoelinga (section IX)"
    system = ModelBuilder("ParallelProcessors", dialect="coral", description=source)
    processors: dict[str, list[Condition]] = {}
    groups = []
    for letter in "ABCD":
        group = system.component(f"Group{letter}")
        names = [f"{letter}{at}" for at in range(1, size + 1)]

        def part(name: str, group=group) -> Condition:  # type: ignore[no-untyped-def]
            return group.fault(name, "exp(0.11)", dormancy=0)

        processors[letter] = [
            group.gate(name, part(f"{name}_CPU") | spare(part(f"{name}_M1"), part(f"{name}_M2")))
            if complex_processors
            else part(name)
            for name in names
        ]
        *primaries, standby = processors[letter]
        slots = [
            group.gate(f"Slot{name}", spare(primary, standby))
            for name, primary in zip(names, primaries)
        ]
        groups.append(group.gate(f"Triad{letter}", at_least(size - 2, slots)))
    network = system.component("Network")
    for at, column in enumerate(zip(*processors.values()), 1):
        system.dependency(f"Cut{at}", network.fault(f"N{at}", "exp(0.017)"), column)
    return system.build(system.gate("System", at_least(1, groups)))
