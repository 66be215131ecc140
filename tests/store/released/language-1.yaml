name: Feed
time_unit: h
parameters:
  coverage: 0.9
  beta: 0.05
faults:
  duty: {law: exp(2e-3), repair: exp(1/20)}
  reserve:
    law: exp(If((1 - (coverage)) > 0, 1 - (coverage), 1) * (1e-3))
    probability: If((1 - (coverage)) > 0, 1.0, 0)
    dormancy: 0
    repair: exp(1/50)
    test: {every: 500}
  left: {probability: "((1-(beta))) * (0.02)"}
  right: {probability: "((1-(beta))) * (0.02)"}
  reserve.diagnosed:
    law: exp(If((coverage) > 0, coverage, 1) * (1e-3))
    probability: If((coverage) > 0, 1.0, 0)
    dormancy: 0
    repair: exp(1/50)
  valves: {probability: "((beta)) * (0.02)"}
gates:
  no_flow_spare: spare(duty, reserve)
  no_relief_and: left and right
failures:
  no_flow: no_flow_spare
  no_relief: no_relief_and
dependencies:
  reserve.diagnosed: {trigger: reserve.diagnosed, dependents: [reserve]}
  valves: {trigger: valves, dependents: [left, right]}
initiating_events:
  surge: {tree: Relief, frequency: 0.00022831050228310502}
event_trees:
  Relief:
    paths:
      - {branches: [{functional_event: relief, state: success, event: no_relief, holds: false}], sequence: vented}
      - {branches: [{functional_event: relief, state: failure, event: no_relief}], sequence: burst}
top: no_flow
