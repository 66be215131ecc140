"""What we know of the standard library of SysML v2, whose files need not be given."""

from faultflow.importers.sysml.elements import Path

_WITHOUT_PARTS = {
    *("Parts", "Part", "parts", "subparts", "Items", "Item", "items", "subitems"),
    *("Objects", "Object", "objects", "subobjects", "Base", "Anything", "things"),
    *("Occurrences", "Occurrence", "occurrences", "suboccurrences"),
    *("SpatialItems", "SpatialItem", "CompoundSpatialItem", "componentParts", "componentItems"),
    *("subSpatialParts", "subSpatialItems"),
}
_NO_PARTS = {
    *("ScalarValues", "Boolean", "String", "Number", "Complex", "Real", "Rational", "Integer"),
    *("Natural", "Positive", "Quantities", "SI", "USCustomaryUnits", "Time", "Collections"),
    *("ShapeItems", "shape", "boundingShapes", "envelopingShapes", "voids", "coordinateFrame"),
}
_MEASURES = ("mop", "moe", "MeasureOfPerformance", "MeasureOfEffectiveness")
"""Keywords that mark an attribute."""


def brings_no_parts(path: Path) -> bool:
    """True for a type or a collection of the library that a part may specialise."""
    return path[0] in _WITHOUT_PARTS


def is_no_part(path: Path) -> bool:
    """True for a value, a quantity or a shape of the library: what specialises it is no part."""
    return path[0] in _NO_PARTS or path[0].startswith("ISQ") or path[-1].endswith("Value")


def marks_an_attribute(keyword: Path) -> bool:
    """True for a keyword of the library, such as `#mop`, that stands in place of `attribute`."""
    return keyword[-1] in _MEASURES
