"""Dynamic fault trees in Storm's JSON format."""

from typing import Any

from faultflow.errors import Problems, UnsupportedError, suggestion, warn
from faultflow.importers.dynamic_tree import Item, assembled
from faultflow.importers.records import Record
from faultflow.metamodel import Model

_TYPES = (
    "and",
    "or",
    "vot",
    "pand",
    "por",
    "spare",
    "seq",
    "mutex",
    "fdep",
    "pdep",
    "be",
    "be_exp",
    "compound",
)
_LAWS = ("exponential", "exp", "erlang", "probability", "const", "weibull", "lognormal")
_KEYS = (
    "id",
    "name",
    "type",
    "children",
    "voting",
    "inclusive",
    "probability",
    "distribution",
    "rate",
    "dorm",
)
_LAW_KEYS = ("transient", "phases", "prob", "failed", "shape", "mean", "stddev", "repair")
_DRAWING_KEYS = (
    "position",
    "group",
    "classes",
    "removed",
    "selected",
    "selectable",
    "locked",
    "grabbable",
    "pannable",
)


def read(data: Any, name: str, dialect: str | None) -> Model:
    root = Record(data, "the tree", ("toplevel", "nodes", "parameters"))
    problems = Problems()
    if root.raw("parameters", None):
        raise UnsupportedError(
            "the tree has parameters without values; write numbers in their place"
        )
    records = []
    names = dict[str, str]()
    for node in root.records("nodes", ("data",), _DRAWING_KEYS):
        with problems.collected():
            record = Record(
                node.raw("data"),
                node.place,
                (*_KEYS, *_LAW_KEYS),
                ("relevant", "label", "parent", "compound"),
            )
            if record.choice("type", _TYPES) != "compound":
                if record.text("id") in names:
                    raise record.error(f"the id '{record.text('id')}' is used twice")
                names[record.text("id")] = record.text("name")
                record.place = f"'{record.text('name')}'"
                records.append(record)

    def named(owner: Record, key: str) -> str:
        if key not in names:
            raise owner.error(
                f"no node has the id '{key}'{suggestion(key, names) if len(problems) < 20 else ''}"
            )
        return names[key]

    items = []
    for record in records:
        with problems.collected():
            items.append(_item(record, [named(record, key) for key in record.texts("children")]))
    problems.raise_any()
    return assembled(name, named(root, root.text("toplevel")), items, dialect or "storm", [])


def _item(record: Record, children: list[str]) -> Item:
    name = record.text("name")
    kind = record.choice("type", _TYPES)
    if kind == "vot":
        return Item(name, "atleast", children, {"k": record.integer("voting")})
    if kind in ("pand", "por"):
        return Item(name, kind, children, {"inclusive": record.flag("inclusive", True)})
    if kind == "pdep":
        return Item(name, "fdep", children, {"probability": record.number("probability")})
    if not kind.startswith("be"):
        return Item(name, kind, children)
    if children:
        raise record.error("a basic event has no children")
    fields = {
        **_occurrence(record),
        "dormancy": record.number("dorm", 1),
        "transient": record.flag("transient", False),
    }
    if record.number("repair", 0):
        warn("`repair` is read as a repair rate, which Storm ignores; --no-repair does the same")
        fields["repair"] = f"exp({record.number('repair')})"
    return Item(name, "be", fields=fields)


def _occurrence(record: Record) -> dict[str, Any]:
    match record.choice("distribution", _LAWS, "exponential"):
        case "probability":
            return {"law": "dirac(0)", "probability": record.number("prob")}
        case "const":
            return {"law": "dirac(0)" if record.flag("failed", False) else None}
        case "weibull":
            return {"law": f"weibull({record.number('shape')},{record.number('rate')})"}
        case "lognormal":
            return {"law": f"lognormal({record.number('mean')},{record.number('stddev')})"}
        case "erlang":
            return {
                "law": f"erlang({record.integer('phases')},{record.number('rate')})"
                if record.number("rate")
                else None
            }
    return {"law": f"exp({record.number('rate')})" if record.number("rate") else None}
