"""A small file of each format, each with an event named Pump, and its value at time 1 in closed
form.
"""

import math

import faultflow as ff
from faultflow import stpn
from faultflow.exporters import file_text

_GALILEO = """toplevel "Top";
"Top" or "Pumps" "Vote";
"Pumps" wsp "Pump" "Spare pump";
"Vote" 2of3 "A" "B" "C"; // no repair
"Pump" lambda=0.5 dorm=0;
"Spare pump" lambda=0.5 dorm=0;
"A" lambda=1e-1 dorm=1;
"B" lambda=0.1 phases=1 dorm=1;
"C" prob=0 dorm=1;
"""

_STORM = """{"toplevel": "2", "nodes": [
 {"data": {"id": "0", "name": "Pump", "type": "be", "rate": "0.5", "dorm": "1", "transient": false}},
 {"data": {"id": "1", "name": "Spare", "type": "be", "distribution": "erlang", "phases": 1, "rate": 0.5, "dorm": 0}},
 {"data": {"id": "2", "name": "Top", "type": "spare", "children": ["0", "1"]}}]}
"""

_OPEN_PSA = """<?xml version="1.0"?>
<opsa-mef>
 <define-fault-tree name="Plant">
  <define-gate name="Top"><label>Loss</label>
   <atleast min="2"><basic-event name="Pump"/><gate name="Power"/><house-event name="Summer"/></atleast>
  </define-gate>
  <define-gate name="Power"><or><basic-event name="Grid"/><basic-event name="Cable"/></or></define-gate>
  <define-CCF-group name="Lines" model="beta-factor">
   <members><basic-event name="Grid"/><basic-event name="Cable"/></members>
   <distribution><float value="0.1"/></distribution><factor><float value="0.2"/></factor>
  </define-CCF-group>
 </define-fault-tree>
 <model-data>
  <define-basic-event name="Pump">
   <exponential><parameter name="rate"/><system-mission-time/></exponential>
  </define-basic-event>
  <define-house-event name="Summer"><constant value="false"/></define-house-event>
  <define-parameter name="rate"><div><int value="1"/><float value="2"/></div></define-parameter>
 </model-data>
</opsa-mef>
"""


def _plant():
    plant = ff.ModelBuilder("Plant")
    line = plant.component("Line")
    leak = line.failure(
        "Leak", line.fault("Pump", "exp(0.5)") | line.fault("Weld", "uniform(0,4)"), "dirac(0.5)"
    )
    plant.failure("Top", leak.propagated(0.8))
    return plant.build()


_NET = stpn.Net(
    {"Pump": 1, "Top": 0},
    [stpn.Transition("wear", "uniform(0,4)", "Pump", "Top", guard="Top == 0")],
)
_LEAK = 0.8 * (1 - math.exp(-0.25) * 0.875)
_PUMPS = 1 - 1.5 * math.exp(-0.5)

_YAML = """name: Plant
types:
  Unit:
    parameters: {life: 120 min}
    faults:
      worn: {mtbf: life}
parts:
  unit: {type: Unit, count: 2}
faults:
  Pump: {probability: 0.25}
failures:
  Top:
    paths: [in -> Pump -> n, "n -> unit[*].worn -> out"]
    junctions: [n]
"""
_CSV = """Name,Gate,Inputs,Failure rate (1/h),Probability
Top,AND,"Pump, Valve",,
Pump,,,0.5,
Valve,,,,0.25
"""

SAMPLES = {
    "yaml": (_YAML, 1 - 0.75 * (1 - (1 - math.exp(-0.5)) ** 2)),
    "csv": (_CSV, 0.25 * (1 - math.exp(-0.5))),
    "native": (file_text(_plant()), _LEAK),
    "faultflow": (file_text(_plant(), "faultflow"), _LEAK),
    "galileo": (_GALILEO, 1 - (1 - _PUMPS) * (1 - (1 - math.exp(-0.1)) ** 2)),
    "storm": (_STORM, _PUMPS),
    "open-psa": (_OPEN_PSA, (1 - math.exp(-0.5)) * (1 - 0.92**2 * 0.98)),
    "net": (file_text(_NET), 0.25),
    "xpn": (file_text(_NET, "xpn"), 0.25),
}
LIFETIMES = "unit,hours,censored\nP1,1200.5,0\nP2,830.25,0\nP3,2400,1\n"
