"""The command that solves event trees."""

import os
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Option

import faultflow as ff
from faultflow.cli import options as o
from faultflow.cli.asking import ask, shared_options
from faultflow.errors import InputError, UnsupportedError

if TYPE_CHECKING:
    from faultflow.results import Result


def sequences(
    context: Context,
    source: o.Source,
    time: Annotated[str | None, Option("--time", help="When the events are looked at.")] = None,
    of: Annotated[
        str | None,
        Option(
            metavar="NAME", help="The sequence or end state for cut sets, importance and samples."
        ),
    ] = None,
    approximations: Annotated[
        bool,
        Option("--approximations", help="Also the rare-event sum and the min-cut upper bound."),
    ] = False,
    cut_sets: Annotated[int, Option(min=0, help="List so many of the leading cut sets.")] = 0,
    importance: Annotated[bool, Option("--importance", help="Rank the faults.")] = False,
    samples: Annotated[int, Option(min=0, help="Draw the uncertain parameters so many times.")] = 0,
    mttf: Annotated[bool, Option("--mttf", hidden=True)] = False,
    engine: Annotated[str, Option(hidden=True)] = "auto",
    no_repair: o.NoRepair = False,
    settings: o.Settings = None,
    seed: o.Seed = None,
    workers: o.Workers = None,
    scheduler: o.Scheduler = None,
    dialect: o.Dialect = None,
    root: o.Root = None,
    columns: o.Columns = None,
    database: o.Database = None,
    store: o.Store = False,
    verify: o.Verify = False,
    style: o.Format = o.OutputFormat.table,
    file: o.Output = None,
) -> None:
    """The exact value of each sequence of the event trees. MODEL may be a folder, as one plant."""
    if mttf:
        raise UnsupportedError(
            "--mttf: a sequence has a probability or a frequency, but no time to failure"
        )
    if engine.lower() != "auto":
        raise UnsupportedError(
            f"--engine {engine}: sequences are solved exactly, with no choice of engine"
        )

    def question(plant: "ff.Model | str", *, engine: str, **shared: Any) -> "Result":
        return ff.sequences(
            plant,
            time,
            of=of,
            approximations=approximations,
            cut_sets=cut_sets,
            importance=importance,
            samples=samples,
            **shared,
        )

    if not os.path.isdir(source):
        return ask(context, question)
    if settings or no_repair or dialect or root or store:
        raise InputError("a folder takes none of --set, --no-repair, --dialect, --root and --store")
    with shared_options(context.params) as shared:
        result = question(source, **shared)
    o.show(result, style, file=file)
