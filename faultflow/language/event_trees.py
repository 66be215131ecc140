"""The event trees of a file, as parts of the flat metamodel."""

from collections.abc import Iterator
from typing import Any

from faultflow.errors import InputError, located, suggestion
from faultflow.expressions.units import PURE, RATE
from faultflow.language.definitions import Document, EventTreeDefinition
from faultflow.language.events import PartEvents
from faultflow.language.places import Place


class TreeEvents(PartEvents):
    """Adds the event trees of the whole system, with the gates that observe their conditions."""

    def add_trees(self, document: Document) -> None:
        for name, initiator in document.initiating_events.items():
            place = ("initiating_events", name)
            with self._places.at(place), located("frequency"):
                frequency = initiator.frequency and self._numbers.number(initiator.frequency, RATE)
            fields = initiator.model_dump() | {"frequency": frequency}
            self._draft.add("initiating_events", place, name=name, **fields)
        for name, tree in document.event_trees.items():
            place = ("event_trees", name)
            paths = [*self._short_paths(tree, place), *self._long_paths(tree, place)]
            self._draft.add(
                "event_trees", place, name=name, description=tree.description, paths=paths
            )

    def _short_paths(self, tree: EventTreeDefinition, place: Place) -> Iterator[dict[str, Any]]:
        branches: dict[str, dict[str, dict[str, Any]]] = {}
        for name, function in tree.functional_events.items():
            own = (*place, "functional_events", name)
            with self._places.at(own):
                if (function.when is None) == (function.probability is None):
                    raise InputError("it needs either a condition or a probability")
                if function.when is not None:
                    event = self._event_for(self._parsed(function.when), name, own, observes=True)
                    branches[name] = {
                        "failure": {"event": event},
                        "success": {"event": event, "holds": False},
                    }
                else:
                    chance = self._numbers.number(function.probability, PURE)
                    branches[name] = {
                        "failure": {"factor": chance},
                        "success": {"factor": f"1-({chance})"},
                    }

        for name, sequence in tree.sequences.items():
            for states in sequence.path:
                with self._places.at((*place, "sequences", name)):
                    for unknown in states.keys() - branches.keys():
                        raise InputError(
                            "there is no functional event "
                            f"'{unknown}'{suggestion(unknown, branches)}"
                        )
                steps = [
                    {
                        "functional_event": function,
                        "state": states[function],
                        **by_state[states[function]],
                    }
                    for function, by_state in branches.items()
                    if function in states
                ]
                yield {"sequence": name, "branches": steps, **sequence.model_dump(exclude={"path"})}

    def _long_paths(self, tree: EventTreeDefinition, place: Place) -> Iterator[dict[str, Any]]:
        for at, path in enumerate(tree.paths):
            fields = path.model_dump()
            with self._places.at((*place, "paths", at)):
                for branch in fields["branches"]:
                    branch["factor"] = self._numbers.number(branch["factor"], PURE)
            yield fields
