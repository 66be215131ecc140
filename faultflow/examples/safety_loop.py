"""An invented overpressure trip: two of three sensors, a logic solver, and one of two valves."""

from faultflow.language import ComponentType
from faultflow.metamodel import Model


def build() -> Model:
    sensor = ComponentType("Sensor", description="Pressure transmitter").fault(
        "stuck",
        rate="1500 FIT",
        diagnosed=0.7,
        mttr="8 h",
        cost=900,
        test={"every": "sensor_interval", "cost": 150},
        description="Reads too low",
    )
    valve = ComponentType("Valve", description="Shutdown valve").fault(
        "stuck",
        rate="2000 FIT",
        mttr="1 d",
        cost=6000,
        test=[
            {"every": "valve_interval / 4", "coverage": 0.6, "cost": 100},
            {"every": "valve_interval", "cost": 2500},
        ],
        description="Does not close",
    )
    loop = ComponentType(
        "OverpressureTrip", description="An invented safety loop, with illustrative rates"
    )
    loop.parameter("sensor_interval", "1 y").parameter("valve_interval", "1 y")
    loop.part("sensor", sensor, count=3).part("valve", valve, count=2)
    loop.fault(
        "logic",
        rate="1000 FIT",
        diagnosed=0.99,
        mttr="8 h",
        test={"every": "2 y"},
        description="The logic solver is dead",
    )
    loop.common_cause("sensors_together", "sensor[*].stuck", beta=0.05, beta_diagnosed=0.02)
    loop.common_cause("valves_together", "valve[*].stuck", beta=0.05)
    loop.failure(
        "not_sensed", "at_least(2, sensor[*].stuck)", description="The pressure is not seen"
    )
    loop.failure("not_closed", "all(valve[*].stuck)", description="The line stays open")
    loop.failure("no_trip", "not_sensed or logic or not_closed", description="No trip on demand")
    return loop.build("no_trip")
