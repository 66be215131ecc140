"""Choose an engine for each independent module, and join their curves."""

from dataclasses import dataclass

from faultflow.analysis.results import ModuleReport
from faultflow.curves import Curve
from faultflow.errors import InputError, suggestion
from faultflow.hsmp import duration_curve
from faultflow.metamodel import Model
from faultflow.transform.logic import logic_of
from faultflow.transform.to_hsmp import require_tree, to_hsmp

ENGINES = ("auto", "hsmp", "stpn")


@dataclass(frozen=True)
class Plan:
    failure: str
    curve: Curve
    modules: list[ModuleReport]


def plan(model: Model, failure: str | None, engine: str) -> Plan:
    if engine not in ENGINES:
        raise InputError(f"unknown engine '{engine}'{suggestion(engine, ENGINES) or f'; use one of {ENGINES}'}")
    name = model.target(failure)
    top = logic_of(model, name)
    if engine == "stpn":
        from faultflow.analysis.by_nets import by_state_classes

        curve, detail = by_state_classes(top)
        return Plan(name, curve, [ModuleReport(name, "stpn", detail)])
    require_tree(top)
    return Plan(name, duration_curve(to_hsmp(top)), [ModuleReport(name, "hsmp")])
