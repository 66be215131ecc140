"""The timing that the tools of process mining write into PNML.

ProM and PM4Py use the same words for different things: the parameter of an exponential distribution
is its mean in ProM, and its rate in PM4Py. Only ProM writes a section for the whole net, or keeps
the data that a distribution was fitted to.
"""

from faultflow.errors import InputError, UnsupportedError, located, quoted, warn
from faultflow.importers.markup import Tag
from faultflow.importers.pnml_tags import properties
from faultflow.importers.records import number
from faultflow.stpn.net import Transition

_TOOL = "stochasticpetrinet"
_LAWS = {"EXPONENTIAL": "exp", "DETERMINISTIC": "dirac", "UNIFORM": "uniform"}
_NET_KEYS = ("timeUnit", "executionPolicy")
_TRANSITION_KEYS = (
    *("distributionType", "distributionParameters", "priority", "weight"),
    *("invisible", "trainingData"),
)
_OUR_POLICY = "race (enabling memory)"
_OTHER_RACES = ("race (resampling)", "race (age memory)")
"""They differ from ours only in what a timer remembers, and an exponential one has no memory."""


class MinedTiming:
    """The distributions of the transitions of one net, read as the tool that wrote them means."""

    def __init__(self, holders: list[Tag], transitions: dict[str, Tag]) -> None:
        """`holders` are the net and its pages, and `transitions` are listed by their names."""
        self._net = {key: text for tag in holders for key, text in properties(tag, _TOOL).items()}
        self._stated = {
            name: stated
            for name, tag in transitions.items()
            if (stated := properties(tag, _TOOL)) and not properties(tag, "faultflow")
        }
        has_data = any("trainingData" in stated for stated in self._stated.values())
        self._is_prom = bool(self._net) or has_data
        self._check_race()

    def transition(self, name: str) -> Transition | None:
        """Return a transition without its arcs, or None if it is timed in another way."""
        if name not in self._stated:
            return None
        stated = self._stated[name]
        priority = number(stated.get("priority", "0"))
        if not priority.is_integer():
            raise InputError(f"the priority must be a whole number; found {priority:g}")
        weight = number(stated.get("weight", "1"))
        return Transition(name, self._law(name), weight=weight, priority=int(priority))

    def _kind(self, name: str) -> str:
        return self._stated[name].get("distributionType", "").upper()

    def _law(self, name: str) -> str:
        kind = self._kind(name)
        if kind == "IMMEDIATE":
            return "dirac(0)"
        if kind not in _LAWS:
            raise UnsupportedError(f"the distributionType '{kind}' is not supported")
        written = self._stated[name].get("distributionParameters", "")
        with located("distributionParameters"):
            values = [number(text) for text in written.split(";")]
        if kind == "EXPONENTIAL" and self._is_prom:
            if len(values) > 1 or values[0] <= 0:
                raise InputError(f"the mean must be one number above 0; found '{written}'")
            return f"exp({1 / values[0]!r})"
        if kind == "UNIFORM" and values[0] and not self._is_prom:
            warn(
                f"transition '{name}': its parameters are read as two ends; some tools mean a width"
            )
        return f"{_LAWS[kind]}({','.join(map(repr, values))})"

    def _check_race(self) -> None:
        """Refuse a net whose timed transitions do not race as ours do."""
        timed = [name for name in self._stated if self._kind(name) != "IMMEDIATE"]
        policy = self._net.get("executionPolicy") or _OUR_POLICY
        plain = " ".join(policy.lower().split())
        is_memoryless = all(self._kind(name) == "EXPONENTIAL" for name in timed)
        is_alike = plain == _OUR_POLICY or (plain in _OTHER_RACES and is_memoryless)
        if not is_alike and len(self._stated) > 1:
            raise UnsupportedError(
                f"the executionPolicy '{policy}' is not supported; only '{_OUR_POLICY}' is, "
                "and any race of exponential transitions"
            )
        with located("priority"):
            priorities = {number(self._stated[name].get("priority", "0")) for name in timed}
        if self._is_prom and len(priorities) > 1:
            raise UnsupportedError(
                "the timed transitions differ in priority, by which ProM keeps some out of the "
                "race; give them all the same, and use inhibitor arcs"
            )

    def state_readings(self) -> None:
        """Warn of what is ignored, and say how the numbers that are in doubt are read."""
        unknown = [key for key in self._net if key not in _NET_KEYS]
        for stated in self._stated.values():
            unknown += [key for key in stated if key not in _TRANSITION_KEYS]
        if unknown:
            warn(
                f"these properties are not known, and are ignored: {quoted(dict.fromkeys(unknown))}"
            )
        unit = self._net.get("timeUnit", "")
        if unit.lower() not in ("", "hours", "unspecified"):
            warn(f"the timeUnit is '{unit}', so the times that you give and get are in that unit")

        exponential = quoted(name for name in self._stated if self._kind(name) == "EXPONENTIAL")
        if exponential and self._is_prom:
            warn(f"the EXPONENTIAL parameter of {exponential} is read as a mean, as ProM writes it")
        elif exponential:
            warn(
                f"the EXPONENTIAL parameter of {exponential} is read as a rate, as PM4Py writes "
                "it; if it is a mean, as in ProM, give the net a StochasticPetriNet section "
                "with a timeUnit"
            )
