"""The cardiac assist system of Boudali, Crouzen and Stoelinga, "A Rigorous, Compositional, and
Extensible Framework for Dynamic Fault Tree Analysis", section IX and Table II."""

from faultflow.metamodel import Model, ModelBuilder, priority_and, spare


def build() -> Model:
    source = "Cardiac assist system, after Boudali, Crouzen and Stoelinga (section IX)"
    system = ModelBuilder("CardiacAssistSystem", dialect="coral", description=source)
    cpu, motors, pumps = (system.component(name) for name in ("CPUUnit", "MotorUnit", "PumpUnit"))

    processors = [cpu.fault("P", "exp(0.5)"), cpu.fault("B", "exp(0.5)", dormancy=0.5)]
    supervision = cpu.gate("Supervision", cpu.fault("CS", "exp(0.2)") | cpu.fault("SS", "exp(0.2)"))
    system.dependency("LossOfSupervision", supervision, processors)

    motor = motors.fault("MA", "exp(1)")
    switch_first = motors.gate("SwitchFirst", priority_and(motors.fault("MS", "exp(0.01)"), motor))
    both_motors = motors.gate("Motors", spare(motor, motors.fault("MB", "exp(1)", dormancy=0)))

    standby = pumps.fault("PS", "exp(1)", dormancy=0)
    left, right = (
        pumps.gate(f"Pump{side}", spare(pumps.fault(f"P{side}", "exp(1)"), standby))
        for side in "AB"
    )

    units = (
        cpu.gate("CPU", spare(*processors))
        | motors.gate("Motor", switch_first | both_motors)
        | pumps.gate("Pumps", left & right)
    )
    return system.build(system.gate("System", units))
