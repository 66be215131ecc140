"""What a type and a whole file can hold. Numbers stay text here, since they may have units."""

from collections.abc import Callable
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from faultflow.distributions import Law


def _as_text(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("a number is needed, not true or false")
    return str(value) if isinstance(value, int | float | Law) else value


def _as_list(value: Any) -> Any:
    return [] if value is None else [value] if isinstance(value, str | dict) else value


def _as_table(value: Any) -> Any:
    return {} if value is None else value


def _as_table_of_names(value: Any) -> Any:
    names = [value] if isinstance(value, str) else value
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        return _as_table(value)
    if len(set(names)) < len(names):
        raise ValueError("a name is listed twice")
    return {name: {} for name in names}


def _short_for(key: str) -> Callable[[Any], Any]:
    """A plain value stands for a mapping with only this key."""
    return lambda value: value if isinstance(value, dict | BaseModel) else {key: value}


def _as_failure(value: Any) -> Any:
    return _short_for("modes" if isinstance(value, list | tuple) else "when")(value)


def _lowered(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


Number = Annotated[str, BeforeValidator(_as_text, json_schema_input_type=str | float)]
Names = Annotated[list[str], BeforeValidator(_as_list, json_schema_input_type=str | list[str])]
Keyword = BeforeValidator(_lowered)
Table = BeforeValidator(_as_table)


class DefinitionBase(BaseModel):
    model_config = ConfigDict(
        extra="forbid", defer_build=True, use_attribute_docstrings=True, str_strip_whitespace=True
    )

    @model_validator(mode="before")
    @classmethod
    def _with_plain_keys(cls, data: Any) -> Any:
        """Neither the letter case of a key nor a blank or hyphen for its underscore matters."""
        if not isinstance(data, dict):
            return _as_table(data)
        plain = {plain_key(key): value for key, value in data.items()}
        if len(plain) < len(data):
            raise ValueError("a key stands twice, in different spellings")
        if plain.get("description", "") is None:
            plain["description"] = ""
        return plain


def plain_key(key: Any) -> str:
    return str(key).strip().lower().replace("-", "_").replace(" ", "_")


class EventDefinition(DefinitionBase):
    description: str = ""
    component: str | None = None
    """One of those under `components`. By default, the part that it stands in."""


class ParameterDefinition(DefinitionBase):
    value: Number
    uncertainty: str | None = None
    """A law for the value, such as lognormal(-9, 0.7)."""
    description: str = ""
    dimension: Annotated[Literal["time", "rate"] | None, Keyword] = None
    """Follows from the value's unit, if it has one."""
    structural: bool = False
    """Whether it is fixed once the model is built. That follows if a count uses it."""
    draw: str | None = None
    """Uncertain parameters that name one draw take the same percentile of their laws in a sample."""


ParameterEntry = Annotated[
    ParameterDefinition,
    BeforeValidator(_short_for("value"), json_schema_input_type=str | float | ParameterDefinition),
]


class PartDefinition(DefinitionBase):
    type: str
    count: Number | None = None
    """With a count, the members are named part[1], part[2] and so on."""
    parameters: Annotated[dict[str, ParameterEntry], Table] = {}
    description: str = ""


class TestDefinition(DefinitionBase):
    every: Number
    first: Number | None = None
    coverage: Number = "1"
    cost: Number = "0"


class ReplacementDefinition(DefinitionBase):
    age: Number | None = None
    every: Number | None = None
    takes: Number = "instant"
    """The law of the time for which the unit is down."""
    cost: Number = "0"


class FaultDefinition(EventDefinition):
    law: Number | None = None
    """The time to the fault, such as weibull(2, 3 y). Null if it never arises by itself."""
    rate: Number | None = None
    mtbf: Number | None = None
    """The mean time up, of an exponential law."""
    mttf: Number | None = None
    probability: Number = "1"
    """That it arises at all. Alone, it means that the fault holds from the start."""
    repair: Number | None = None
    """The law of the time that a repair takes, or instant."""
    mttr: Number | None = None
    """The mean of an exponential repair law."""
    count: Number = "1"
    dormancy: Number = "1"
    dormant_law: Number | None = None
    phase_map: list[int] = []
    restoration: Number = "0"
    transient: bool = False
    priority: Number = "0"
    test: Annotated[
        list[TestDefinition],
        BeforeValidator(_as_list, json_schema_input_type=TestDefinition | list[TestDefinition]),
    ] = []
    """With tests the fault is hidden, and its repair starts only at one that finds it."""
    diagnosed: Number | None = None
    """The share of a tested fault that starts its repair at once."""
    replace: Annotated[
        list[ReplacementDefinition],
        BeforeValidator(
            _as_list, json_schema_input_type=ReplacementDefinition | list[ReplacementDefinition]
        ),
    ] = []
    threshold: int | None = None
    cost: Number = "0"
    """Of each repair."""


class OutcomeDefinition(EventDefinition):
    fault: str
    probability: Number
    repair: Number | None = None
    mttr: Number | None = None


class HouseEventDefinition(EventDefinition):
    value: bool


class Cause(DefinitionBase):
    """Either a condition or a network."""

    when: str | None = None
    """A condition, such as `seal or at_least(2, pump[*].stops)`."""
    paths: Names = []
    """Such as `in -> a -- b -> out`. It holds when no way leads from in to out."""
    junctions: Names = []
    """The names in the paths that never fail."""


class GateDefinition(Cause, EventDefinition):
    inclusive: bool = True
    """For a priority gate, whether inputs that fail in one step count as in order."""
    observes: bool = False
    """Whether it only looks at events for an event tree, and so activates no spare."""


class ModeDefinition(Cause):
    """An error mode."""

    delay: Number = "dirac(0)"
    name: str | None = None


class FailureDefinition(ModeDefinition, EventDefinition):
    modes: list[
        Annotated[
            ModeDefinition,
            BeforeValidator(_short_for("when"), json_schema_input_type=str | ModeDefinition),
        ]
    ] = []


class ConnectionDefinition(DefinitionBase):
    source: str = Field(alias="from")
    to: Names
    probability: Number = "1"
    """Drawn for each target alone."""


class DependencyDefinition(DefinitionBase):
    trigger: str
    dependents: Names
    probability: Number = "1"
    within: Names = []


class RestrictionDefinition(DefinitionBase):
    kind: Annotated[Literal["sequence", "exclusion", "inhibition"], Keyword]
    inputs: Names


class OperationalModeDefinition(DefinitionBase):
    faults: Names
    when: str
    speed: Number


class RepairUnitDefinition(DefinitionBase):
    faults: Names
    policy: Annotated[Literal["fcfs", "priority", "preemptive", "any", "dedicated"], Keyword] = (
        "fcfs"
    )


class InspectionDefinition(DefinitionBase):
    inputs: Names
    every: Number
    """A time, or a law such as erlang(2, 4 /y)."""


class CommonCauseDefinition(EventDefinition):
    members: Names
    beta: Number | None = None
    beta_diagnosed: Number | None = None
    mgl: list[Number] = []
    """Beta, gamma, delta and so on."""
    alpha: list[Number] = []
    """For one failure, for two, and so on."""


PartEntry = Annotated[
    PartDefinition, BeforeValidator(_short_for("type"), json_schema_input_type=str | PartDefinition)
]
HouseEventEntry = Annotated[
    HouseEventDefinition,
    BeforeValidator(_short_for("value"), json_schema_input_type=bool | HouseEventDefinition),
]
GateEntry = Annotated[
    GateDefinition, BeforeValidator(_short_for("when"), json_schema_input_type=str | GateDefinition)
]
FailureEntry = Annotated[
    FailureDefinition,
    BeforeValidator(
        _as_failure, json_schema_input_type=str | list[str | ModeDefinition] | FailureDefinition
    ),
]
Inputs = Annotated[
    dict[str, EventDefinition],
    BeforeValidator(
        _as_table_of_names, json_schema_input_type=str | list[str] | dict[str, EventDefinition]
    ),
]


class TypeDefinition(DefinitionBase):
    description: str = ""
    extends: str | None = None
    """Another type. An entry of the same name replaces the inherited one, whole."""
    parameters: Annotated[dict[str, ParameterEntry], Table] = {}
    inputs: Inputs = {}
    """Each holds while a connection delivers to it."""
    parts: Annotated[dict[str, PartEntry], Table] = {}
    faults: Annotated[dict[str, FaultDefinition], Table] = {}
    outcomes: Annotated[dict[str, OutcomeDefinition], Table] = {}
    house_events: Annotated[dict[str, HouseEventEntry], Table] = {}
    gates: Annotated[dict[str, GateEntry], Table] = {}
    failures: Annotated[dict[str, FailureEntry], Table] = {}
    connections: Annotated[list[ConnectionDefinition], BeforeValidator(_as_list)] = []
    dependencies: Annotated[dict[str, DependencyDefinition], Table] = {}
    restrictions: Annotated[dict[str, RestrictionDefinition], Table] = {}
    modes: Annotated[dict[str, OperationalModeDefinition], Table] = {}
    repair_units: Annotated[dict[str, RepairUnitDefinition], Table] = {}
    inspections: Annotated[dict[str, InspectionDefinition], Table] = {}
    common_causes: Annotated[dict[str, CommonCauseDefinition], Table] = {}


class ComponentDefinition(DefinitionBase):
    description: str = ""
    type: str | None = None
    """Only a label here."""
    within: Names = []
    """The components that contain it. By default, the root."""


class BagDefinition(DefinitionBase):
    members: dict[str, int]
    """By class, how many fail together."""
    rate_bound: Number


class RuleDefinition(DefinitionBase):
    bag: str
    rate: Number
    guard: str = ""


class ScenarioDefinition(DefinitionBase):
    injections: Annotated[dict[str, Number | None], Table] = {}
    """By fault: a time, a law, or null for its own law."""
    system: str | None = None
    description: str = ""


class InitiatingEventDefinition(DefinitionBase):
    tree: str
    frequency: Number | None = None
    description: str = ""


class FunctionalEventDefinition(DefinitionBase):
    """When the function fails: under a condition, or else with a probability of its own."""

    when: str | None = None
    probability: Number | None = None


class EndDefinition(DefinitionBase):
    end_state: str = ""
    link: str | None = None
    """The event tree in which it goes on."""


class SequenceDefinition(EndDefinition):
    path: Annotated[
        list[dict[str, Annotated[Literal["success", "failure"], Keyword]]],
        BeforeValidator(_as_list, json_schema_input_type=dict[str, str] | list[dict[str, str]]),
    ]
    """The state of each functional event that is asked about. A list gives several paths."""


class BranchDefinition(DefinitionBase):
    functional_event: str = ""
    state: str = ""
    event: str | None = None
    holds: bool = True
    factor: Number = "1"


class PathDefinition(EndDefinition):
    sequence: str
    branches: list[BranchDefinition] = []


class EventTreeDefinition(DefinitionBase):
    description: str = ""
    functional_events: dict[
        str,
        Annotated[
            FunctionalEventDefinition,
            BeforeValidator(
                _short_for("when"), json_schema_input_type=str | FunctionalEventDefinition
            ),
        ],
    ] = {}
    sequences: dict[str, SequenceDefinition] = {}
    paths: list[PathDefinition] = []
    """The long form, for forks with other states than success and failure."""


class Document(TypeDefinition):
    """A faultflow model. The top level is itself a type."""

    name: str = "model"
    time_unit: str = "h"
    dialect: Annotated[Literal["storm", "coral"], Keyword] = "storm"
    downtime_cost: Number = "0"
    """For each unit of time that the top holds."""
    types: Annotated[dict[str, TypeDefinition], Table] = {}
    top: Names = []
    """By default, what nothing depends on."""
    root: str | None = None
    """The component that stands for the system. By default, one named as the model."""
    components: Annotated[dict[str, ComponentDefinition], Table] = {}
    """Components that have no type, to which events are assigned one by one."""
    initiating_events: Annotated[dict[str, InitiatingEventDefinition], Table] = {}
    event_trees: Annotated[dict[str, EventTreeDefinition], Table] = {}
    bags: Annotated[dict[str, BagDefinition], Table] = {}
    rules: Annotated[dict[str, RuleDefinition], Table] = {}
    definitions: Annotated[dict[str, Number], Table] = {}
    systems: Annotated[dict[str, Annotated[dict[str, str], Table]], Table] = {}
    """By serial number: the serial number of each of its components."""
    scenarios: Annotated[dict[str, ScenarioDefinition], Table] = {}
