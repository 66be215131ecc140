"""The distributed database of Boudali, Crouzen, Haverkort, Kuntz and Stoelinga, "Rich Interfaces
for Dependability", section 4.2. That paper gives no parameters; these are the ones usual for this
case study."""

from faultflow.metamodel import Model, ModelBuilder, at_least, spare


def build() -> Model:
    source = (
        "Distributed database, after Boudali, Crouzen, Haverkort, Kuntz and Stoelinga (Arcade, "
        "section 4.2)"
    )
    system = ModelBuilder("DistributedDatabase", time_unit="h", description=source)
    groups = [("Processors", 2, 2000), *((f"Controllers{at}", 2, 2000) for at in (1, 2))]
    groups += [(f"Cluster{at}", 4, 6000) for at in range(1, 7)]
    down = []
    for name, size, life in groups:
        group = system.component(name)
        units = [
            group.fault(f"{name}_{at}", f"exp(1/{life})", repair="exp(1)")
            for at in range(1, size + 1)
        ]
        system.repair_unit(f"{name}_Crew", units, "fcfs")
        down.append(
            group.gate(f"{name}_Down", spare(units) if name == "Processors" else at_least(2, units))
        )
    return system.build(system.gate("Down", at_least(1, down)))
