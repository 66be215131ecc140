"""An invented pumping station that mixes wear-out, a warm spare, a priority gate, delays and
repair.
"""

from faultflow.metamodel import Model, ModelBuilder, priority_and, spare


def build() -> Model:
    station = ModelBuilder(
        "PumpingStation", time_unit="h", description="A pumping station with invented data"
    )
    station.parameter(
        "pump_life", 12_000, "lognormal(log(12000), 0.2)", "The Weibull scale of a pump"
    )
    station.parameter(
        "grid_rate", 2e-4, "lognormal(log(2e-4), 0.4)", "Outages of the grid, per hour"
    )
    station.parameter("crew_time", 24, description="The mean time to repair the generator")

    pumps = station.component("Pumps")
    duty = pumps.fault("DutyPump", "weibull(2.5, pump_life)")
    standby = pumps.fault("StandbyPump", "weibull(2.5, pump_life)", dormancy=0.2)
    no_flow = pumps.failure("NoFlow", when=spare(duty, standby), delay="uniform(2,6)")

    intake = station.component("Intake")
    unnoticed = priority_and(
        intake.fault("LevelSensor", "exp(3e-5)"),
        intake.fault("ScreenClogged", "lognormal(9.5, 0.8)"),
    )
    runs_dry = intake.failure("RunsDry", when=unnoticed, delay="gamma(2, 0.1)")

    power = station.component("Power")
    grid = power.fault("Grid", "exp(grid_rate)", repair="erlang(2, 0.25)")
    generator = power.fault("Generator", "exp(5e-3)", dormancy=0.02, repair="exp(1 / crew_time)")
    blackout = power.failure("Blackout", when=spare(grid, generator))

    station.failure("Flooding", when=no_flow | runs_dry.propagated(0.7) | blackout)
    return station.build()
