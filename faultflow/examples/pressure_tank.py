"""The pressure tank of Carnevali, Cerboni, Montecchi and Vicario, "FaultFlow", section 5 and Table
3.

The table prints the tail of the pressure switch S with a positive exponent, which cannot be a
density. With the sign reversed it integrates to 1.
"""

from faultflow.metamodel import Model, ModelBuilder

_TANK = "expoly(4.53776e-7 * x * Exp[-0.000673629 x], 0, inf)"
_MANUAL_SWITCH = "expoly(0.00147286 * x * Exp[-0.0383779 x], 0, inf)"
_PRESSURE_SWITCH = (
    "piecewise(x * Exp[10.7895 x], 0, 0.166667; 0.253289 * x * Exp[-0.515452 x], 0.166667, inf)"
)
_RELAY = (
    "piecewise(x * Exp[-2.85884 x], 0, 0.490196; x * Exp[6.1204 x], 0.490196, 0.558659;"
    " 96.0395 * x * Exp[-8.90495 x], 0.558659, inf)"
)


def build() -> Model:
    source = (
        "Pressure tank system, after Carnevali, Cerboni, Montecchi and Vicario (FaultFlow, "
        "section 5)"
    )
    system = ModelBuilder("PressureTankSystem", time_unit="1e6 h", description=source)
    control = system.component("ControlSystem")
    tank = system.component("Tank").fault("T", _TANK)
    k2 = control.component("RelayK2").fault("K2", _RELAY)
    s = control.component("SwitchS").fault("S", _PRESSURE_SWITCH)
    s1 = control.component("SwitchS1").fault("S1", _MANUAL_SWITCH)
    k1 = control.component("RelayK1").fault("K1", _RELAY)
    timer = control.component("TimerRelay").fault("R", _RELAY)
    pump_runs_on = control.failure("PumpRunsOn", when=k2 | (s & (s1 | k1 | timer)))
    system.failure("Rupture", when=tank | pump_runs_on)
    return system.build().with_system("PTS_001")
