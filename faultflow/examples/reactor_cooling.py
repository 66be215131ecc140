"""The reactor cooling system of Boudali, Crouzen, Haverkort, Kuntz and Stoelinga, "Rich Interfaces
for Dependability", section 2.2. The paper gives the structure alone: the rates and the numbers of
valves here are illustrative."""

from faultflow.metamodel import ComponentBuilder, Condition, Model, ModelBuilder, at_least

_REPAIR = "exp(0.1)"


def _valves(unit: ComponentBuilder) -> tuple[list[Condition], list[Condition]]:
    """Two valves: each stuck in either way, and each stuck closed."""
    stuck: list[Condition] = []
    closed: list[Condition] = []
    for name in (f"{unit.name}_Valve{at}" for at in (1, 2)):
        stuck.append(fault := unit.fault(name, "exp(8.4e-8)", repair=_REPAIR))
        closed.append(unit.outcomes(fault, {f"{name}_Open": 0.5, f"{name}_Closed": 0.5})[1])
    return stuck, closed


def build() -> Model:
    source = (
        "Reactor cooling, after Boudali, Crouzen, Haverkort, Kuntz and Stoelinga (Arcade, 2.2); "
        "illustrative rates"
    )
    system = ModelBuilder("ReactorCooling", time_unit="h", description=source)
    pumps = []
    lines = []
    for at in (1, 2):
        line = system.component(f"Line{at}")
        pumps.append(line.fault(f"Pump{at}", "erlang(2,5.44e-6)", repair="erlang(2,0.1)"))
        clogged = line.fault(f"Filter{at}", "exp(2.19e-6)", repair=_REPAIR)
        lines.append(line.gate(f"Line{at}_Down", at_least(1, pumps[-1], clogged, _valves(line)[1])))
    system.repair_unit("PumpCrew", pumps, "fcfs")
    for pump, other in (pumps, pumps[::-1]):
        system.mode(f"{pump.name}_Alone", [pump], when=other, speed=2)

    exchanger = system.component("Exchanger")
    bypass = system.component("Bypass")
    parts = [
        exchanger.fault(name, law, repair=_REPAIR)
        for name, law in (("HeatExchanger", "exp(1.14e-6)"), ("Filter", "exp(2.19e-6)"))
    ]
    no_exchange = exchanger.gate("Exchanger_Down", at_least(1, parts, _valves(exchanger)[0]))
    no_bypass = bypass.gate("Bypass_Down", at_least(1, _valves(bypass)[1]))
    return system.build(system.gate("NoCooling", (lines[0] & lines[1]) | (no_exchange & no_bypass)))
