"""The life, the tests and the repair of a fault, as places and transitions."""

from fractions import Fraction
from typing import Any

import numpy as np

from faultflow.distributions import Dirac, Gamma, Law
from faultflow.distributions.phases import phases_of
from faultflow.errors import UnsupportedError
from faultflow.expressions import exact
from faultflow.logic.graph import Node, Role
from faultflow.logic.kinds import INSTANT, Basic
from faultflow.numerics.renewal.unit import depths
from faultflow.transform.net_draft import REPAIR_ENDS, NetDraft, Tier, every


class FaultRules:
    """Its token is in X while it works, in X_Due during a draw, and in X_Spent if it never
    arises.
    """

    def __init__(
        self, draft: NetDraft, node: Node, has_repair: bool = False, is_sensitive: bool = False
    ) -> None:
        self._draft = draft
        self._node = node
        self._life = node.life
        self._has_repair = has_repair
        self._is_sensitive = is_sensitive

    def add(self) -> None:
        draft, node = self._draft, self._node
        if not node.probability:
            return
        failures = self._failures()
        if node.law == INSTANT:
            is_ordered = self._is_sensitive and isinstance(node.kind, Basic)
            if not is_ordered:
                self._draw(failures, "", draft.may_occur(node))
            else:
                draft.instant(
                    Tier.DEPENDENCY, node, "Start", "", "Due", guard=draft.may_occur(node)
                )
                self._draw(failures, "Due", "")
        elif len(failures) == 1:
            self._ageing("Occurred", failures[0][2])
        else:
            self._ageing("Due", [])
            self._draw(failures, "Due", "")
        for number in range(len(self._life.tests)):
            self._test(number)
        for outcome, repair in enumerate(self._life.repairs):
            if repair:
                self._repair(outcome, repair)

    def _failures(self) -> list[tuple[Fraction, str, list[str]]]:
        """Each way in which a life can end: its probability, the token's place, and the updates."""
        life = self._life
        arises = (1 - exact(life.restoration)) * exact(self._node.probability)
        ends: list[tuple[Fraction, str, list[str]]] = [
            (exact(life.restoration), "", []),
            (1 - exact(life.restoration) - arises, "Spent", []),
        ]
        for outcome, share in enumerate(life.outcomes):
            shown = [self._set("Outcome", outcome)] if len(life.outcomes) > 1 else []
            if not life.tests:
                queueing = self._joining() if life.repairs[outcome] else []
                ends.append((arises * exact(share), "Occurred", shown + queueing))
                continue
            for depth, part in enumerate(depths(life.tests)[1].tolist(), 1):
                hidden = self._set("Hidden", depth)
                ends.append((arises * exact(share) * exact(part), "Occurred", [*shown, hidden]))
        return [end for end in ends if end[0]]

    def _draw(self, ends: list[tuple[Fraction, str, list[str]]], source: str, guard: str) -> None:
        actions = {"": "Restored", "Spent": "Not_Drawn", "Occurred": "Drawn"}
        for weight, target, updates in ends:
            fields: dict[str, Any] = {
                "guard": guard,
                "weight": float(weight),
                "update": ";".join(updates),
            }
            self._draft.instant(Tier.DRAW, self._node, actions[target], source, target, **fields)

    def _ageing(self, target: str, updates: list[str]) -> None:
        draft, node, life = self._draft, self._node, self._life
        guard = draft.may_occur(node)
        active = draft.active(node)
        speeds = [f"If({draft.down(m.target)},{m.speed!r},1)" for m in node.links_as(Role.MODE)]
        is_slowed = bool(active) and (life.dormancy != 1 or life.dormant_law is not None)
        may_pause = self._has_repair and (guard or is_slowed)
        is_warm = is_slowed and (life.dormancy or life.dormant_law)
        if not (speeds or is_warm or may_pause or is_matrix(node.law)):
            guard = every(guard, active if is_slowed else "")
            draft.timed(
                node, "Occurrence", node.law, "", target, guard=guard, update=";".join(updates)
            )
            return

        if life.dormant_law and active:
            lives = [(node.law, active), (life.dormant_law, f"!({active})")]
        else:
            lives = [(node.law, "")]
            speeds += [f"If({active},1,{life.dormancy!r})"] if is_slowed else []
        for law, condition in lives:
            self.by_phases(
                "Occurrence", law, ("", target), every(guard, condition), speeds, updates
            )

    def by_phases(
        self,
        action: str,
        law: Law,
        path: tuple[str, str],
        guard: str,
        speeds: list[str],
        updates: list[str],
        **fields: Any,
    ) -> None:
        """Add a duration that can pause or change its speed. Its phase, if any, is kept in a place."""
        draft, node = self._draft, self._node
        rates: Any = phases_of(law)
        if rates is None:
            if self._life.dormant_law:
                raise UnsupportedError(
                    f"'{node.name}': with a dormant law, {law} must be phase-type"
                )
            speed = "*".join([*speeds, f"If({guard or 'true'},1,0)"])
            draft.timed(node, action, law, *path, speed=speed, update=";".join(updates), **fields)
            return
        has_phases = len(rates) > 1 or bool(self._life.phase_map)
        for phase, following in zip(*np.nonzero(rates)):
            is_last = following == len(rates)
            changes = [self._set("Phase", 0 if is_last else following)] if has_phases else []
            draft.timed(
                node,
                action if is_last else "Phase_Ends",
                f"exp({'*'.join([repr(float(rates[phase, following])), *speeds])})",
                path[0],
                path[1] if is_last else path[0],
                guard=every(guard, f"{draft.tokens(node, 'Phase')}=={phase}" if has_phases else ""),
                update=";".join(changes + (updates if is_last else [])),
            )

    def _test(self, number: int) -> None:
        draft, node = self._draft, self._node
        schedule, coverage = self._life.tests[number]
        waiting, due, first = (f"Test{number + 1}{stage}" for stage in ("", "_Due", "_First"))
        turn = draft.priority_of_test(self._life.turn)
        if schedule.first == schedule.every:
            draft.place(node, waiting, tokens=1)
        else:
            draft.place(node, first, tokens=1)
            draft.timed(
                node, f"{first}_Comes", f"dirac({schedule.first!r})", first, due, priority=turn
            )
        draft.timed(
            node, f"{waiting}_Comes", f"dirac({schedule.every!r})", waiting, due, priority=turn
        )

        deepest = int(np.searchsorted(depths(self._life.tests)[0], coverage, "right"))
        hidden = draft.tokens(node, "Hidden")
        is_found = f"{hidden}>0 && {hidden}<={deepest}"
        update = ";".join([self._set("Hidden", 0), *self._joining()])
        draft.instant(
            Tier.DRAW, node, f"{waiting}_Finds", due, waiting, step=1, guard=is_found, update=update
        )
        draft.instant(Tier.DRAW, node, f"{waiting}_Passes", due, waiting, step=2)

    def _repair(self, outcome: int, law: Law) -> None:
        draft, node, life = self._draft, self._node, self._life
        mates = node.linked(Role.MATE)
        wanted = {"Outcome": outcome} if len(life.outcomes) > 1 else {}
        wanted |= {"Hidden": 0} if life.tests else {}
        wanted |= {"Rank": 1} if mates else {}
        guard = every(*(f"{draft.tokens(node, role)}=={tokens}" for role, tokens in wanted.items()))
        updates = [self._set(role, 0) for role, tokens in wanted.items() if tokens]
        updates += [f"{rank}=max({rank}-1,0)" for rank in (draft.tokens(m, "Rank") for m in mates)]
        fields: dict[str, Any] = {"guard": guard, "update": ";".join(updates)}
        ending = {"priority": REPAIR_ENDS} if isinstance(law, Dirac) else {}
        if law == INSTANT:
            tier = Tier.REPAIR_WHEN_FOUND if life.tests else Tier.INSTANT_REPAIR
            draft.instant(tier, node, "Repair", "Occurred", "", **fields)
        elif (life.policy == "preemptive" and mates) or is_matrix(law):
            self.by_phases("Repair", law, ("Occurred", ""), guard, [], updates, **ending)
        else:
            draft.timed(node, "Repair", law, "Occurred", "", **fields, **ending)

    def _joining(self) -> list[str]:
        """The updates that put it into its crew's queue. The crew serves the fault of rank 1."""
        life = self._life
        ahead = []
        updates = []
        for mate in self._node.linked(Role.MATE):
            rank = self._draft.tokens(mate, "Rank")
            if mate.life.priority >= life.priority:
                ahead.append(f"If({rank}>0,1,0)")
            elif life.policy == "preemptive":
                updates.append(f"{rank}={rank}+If({rank}>0,1,0)")
            else:
                ahead.append(f"If({rank}==1,1,0)")
                updates.append(f"{rank}={rank}+If({rank}>1,1,0)")
        return [self._set("Rank", "+".join(["1", *ahead])), *updates] if ahead or updates else []

    def _set(self, role: str, value: object) -> str:
        return f"{self._draft.tokens(self._node, role)}={value}"


def is_matrix(law: Law) -> bool:
    """Whether it is phase-type but not Erlang.

    As one transition, it would count as a general law.
    """
    return phases_of(law) is not None and not isinstance(law, Gamma)
