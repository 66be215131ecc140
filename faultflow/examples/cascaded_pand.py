"""The cascaded PAND system of Boudali, Crouzen and Stoelinga, "A Rigorous, Compositional, and
Extensible Framework for Dynamic Fault Tree Analysis", section IX."""

from faultflow.metamodel import Model, ModelBuilder, at_least, priority_and


def build() -> Model:
    source = "Cascaded PAND system, after Boudali, Crouzen and Stoelinga (section IX)"
    system = ModelBuilder("CascadedPandSystem", dialect="coral", description=source)
    blocks = {name: system.component(f"Block{name}") for name in "ACD"}
    a, c, d = (
        block.gate(name, at_least(4, [block.fault(f"{name}{at}", "exp(1)") for at in range(1, 5)]))
        for name, block in blocks.items()
    )
    return system.build(
        system.gate("System", priority_and(a, system.gate("B", priority_and(c, d))))
    )
