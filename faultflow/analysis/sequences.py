"""The sequences of the event trees of a model, or of a plant in many files."""

import os
from collections import Counter
from concurrent.futures import Executor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from faultflow import limits
from faultflow.analysis.event_trees.results import Sequences
from faultflow.analysis.event_trees.solving import Wanted, leading, sequences_of
from faultflow.errors import (
    InputError,
    UnsupportedError,
    held_warnings,
    located,
    quoted,
    suggestion,
    warn,
)
from faultflow.importers import read_any
from faultflow.metamodel import Model
from faultflow.planning.shared_diagram import Influence
from faultflow.results.estimate import ErrorKind
from faultflow.results.verification import Verification
from faultflow.support import progress
from faultflow.support.files import PathLike
from faultflow.support.parallel import in_order, provided
from faultflow.support.seeds import chosen_seed

_SUFFIXES = (".jsinp", ".xml", ".yaml", ".yml", ".json")


def sequences(
    model: Model | PathLike,
    time: float | str | None = None,
    *,
    of: str | None = None,
    approximations: bool = False,
    cut_sets: int = 0,
    importance: bool = False,
    samples: int = 0,
    seed: int | None = None,
    executor: Executor | None = None,
    verify: bool = False,
) -> Sequences:
    """The exact value of each sequence: its probability, times the frequency of its initiator.

    Parameters
    ----------
    model
        A model with event trees, or a folder in which each file is one such model of a plant.
    time
        When the events are looked at. A model without time needs none.
    of
        The sequence or end state that cut sets, importance and samples are about; else the total.
    approximations
        Whether to add the rare-event sum and the min-cut upper bound, over all minimal cut sets.
        In a tree that asks about an outcome, the bound is the sum, up to 1.
    cut_sets
        How many of the leading cut sets to list.
    importance
        Whether to give the importance of each fault.
    samples, seed
        How often to draw the uncertain parameters, and the seed for that.
    executor
        Where the files of a folder are solved.
    verify
        Whether to solve the likeliest paths again, one by one.

    Returns
    -------
    The `sequences` by initiating event, the `end_states` and the `total`; and what else was asked.

    Examples
    --------
    >>> import faultflow as ff
    >>> plant = ff.ComponentType("Plant").fault("pump", probability=0.25)
    >>> ends = {"safe": {"path": {"cooling": "success"}}, "hot": {"path": {"cooling": "failure"}}}
    >>> plant = plant.event_tree("Trip", {"cooling": "pump"}, ends).initiating_event("trip", "Trip", 2)
    >>> ff.sequences(plant.build()).sequences
    {'trip': {'safe': 1.5, 'hot': 0.5}}
    """
    if min(cut_sets, samples) < 0 or samples == 1:
        raise InputError("the cut sets cannot be negative, and the samples are at least 2")
    limits.require(samples, limits.SWEEP_POINTS, "samples")
    wanted = Wanted(
        time, of, approximations, cut_sets, importance, samples, chosen_seed(seed), verify
    )
    result = (
        sequences_of(model, wanted)
        if isinstance(model, Model)
        else _plant(Path(model), wanted, executor)
    )
    for start, total in result.unbalanced.items():
        cause = "some outcomes are in no sequence" if total < 1 else "some outcomes are in several"
        warn(f"the paths of '{start}' add up to {total:.6g}, not to 1: {cause}")
    known = {name for row in result.rows for name in (row.sequence, row.end_state) if name}
    if of is not None and of not in known:
        raise InputError(f"there is no sequence or end state '{of}'{suggestion(of, known)}")
    return result


def _plant(folder: Path, wanted: Wanted, executor: Executor | None) -> Sequences:
    files = sorted(path for path in folder.glob("*") if path.suffix.lower() in _SUFFIXES)
    if not files:
        raise InputError(f"{folder}: expected a folder with files of event trees")
    if wanted.samples:
        raise UnsupportedError(
            "the files of a folder share no parameters, so only one model can be sampled"
        )
    # The largest go first, so that no worker is left with one at the end.
    by_size = sorted(files, key=os.path.getsize, reverse=True)
    with provided(executor) as workers:
        solved = in_order(workers, _of_file, ((path, wanted) for path in by_size))
        found = {path: next(solved) for path in progress.track(by_size, "files")}
    parts = {path: found[path].sequences for path in files}
    if partial := [path.name for path, part in parts.items() if part.unbalanced]:
        warn(f"the paths do not add up to 1 in {quoted(partial, 3)}, as when only damage is listed")
    for path in files:
        for note in found[path].warnings:
            warn(f"{path.name}: {note}")
    return _joined([*parts.values()], wanted)


class _Solved(NamedTuple):
    """The result for one file, with the warnings that a worker process cannot show itself."""

    sequences: Sequences
    warnings: list[str]


def _of_file(path: Path, wanted: Wanted) -> _Solved:
    with held_warnings() as notes:
        model = read_any(path)
        with located(str(path)):
            if not isinstance(model, Model):
                raise InputError("this is a Petri net, not a model with event trees")
            return _Solved(sequences_of(model, wanted), notes)


def _joined(parts: list[Sequences], wanted: Wanted) -> Sequences:
    """Faults of one name are one fault."""
    rows = [row for part in parts for row in part.rows]
    for (initiator, sequence), count in Counter(row[:2] for row in rows).items():
        if count > 1:
            raise InputError(f"the sequence '{sequence}' of '{initiator}' is in {count} files")
    if len(units := {part.unit for part in parts}) > 1:
        raise InputError(f"the files give their values in different units: {quoted(sorted(units))}")
    statistics: Counter[str] = Counter(files=len(parts))
    for part in parts:
        statistics.update(part.statistics)
    united = dict.fromkeys(name for part in parts for name in part.united)
    checks = [part.verified for part in parts if part.verified]
    cut_sets = [one for part in parts for one in part.cut_sets or ()]
    return Sequences(
        rows=rows,
        united={name: sum(part.end_states.get(name, 0) for part in parts) for name in united},
        chosen=wanted.chosen,
        unit=parts[0].unit,
        cut_sets=leading(cut_sets, wanted.cut_sets) if wanted.cut_sets else None,
        influences=_influences(parts) if wanted.importance else None,
        statistics=dict(statistics),
        error_kind=ErrorKind.weakest(*(part.error_kind for part in parts)),
        verified=Verification.of_all(checks) if checks else None,
    )


def _influences(parts: list[Sequences]) -> dict[str, Influence]:
    """Return the influence of each fault on the sum of the files. Some of them may not name it."""
    names = dict.fromkeys(name for part in parts for name in part.influences or ())
    sums = np.zeros((len(names), len(Influence._fields)))
    for part in parts:
        own = part.influences or {}
        unnamed = Influence.none_on(part.chosen_value)
        sums += np.reshape([own.get(name, unnamed) for name in names], sums.shape)
    return {name: Influence(*row) for name, row in zip(names, sums.tolist())}
