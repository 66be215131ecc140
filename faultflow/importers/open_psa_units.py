"""The units in an Open-PSA model.

They are labels, and never converted, so those that disagree get a warning.
"""

from collections import defaultdict

from faultflow.errors import quoted, warn
from faultflow.importers.markup import Tag
from faultflow.importers.open_psa_names import PsaDefinitions, attribute
from faultflow.support.graphs import postorder

_MEASURED_IN = {
    "hours": "hours",
    "hours-1": "hours",
    "years": "years",
    "years-1": "years",
    "fit": "FIT",
}
_MISSION_TIME = ("system-mission-time", "mission-time")


def time_unit_of(definitions: PsaDefinitions, root: Tag) -> str:
    """That of the file's attribute `time-unit`; years if it says so throughout; or else hours."""
    if stated := attribute(root, "time-unit"):
        return stated
    users: dict[str, dict[str, None]] = defaultdict(dict)
    faults = (item for item in definitions.events if item.tag.name == "define-basic-event")
    for item in (*definitions.parameters, *faults, *definitions.groups):
        for tag in postorder([item.tag], lambda tag: tag.children):
            is_mission_time = tag.name in _MISSION_TIME
            unit = tag.attributes.get("unit", "hours" if is_mission_time else "").strip().lower()
            if unit in _MEASURED_IN:
                user = (
                    "the mission time" if is_mission_time else tag.attributes.get("name", item.name)
                )
                users[_MEASURED_IN[unit]][user] = None

    if len(users) > 1 or "FIT" in users:
        listed = "; ".join(f"{quoted(names)} in {unit}" for unit, names in users.items())
        warn(
            "the units disagree, and none is converted, so each number is used as it stands: "
            f"{listed}"
        )
    return "y" if set(users) == {"years"} else "h"
