"""Commands that check, convert and list models."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import faultflow as ff
from faultflow.cli import options as o
from faultflow.cli.terminal import output
from faultflow.errors import InputError, located, quoted


def check(source: o.Source, style: o.Format = o.OutputFormat.table) -> None:
    """Report every problem in a model, or summarise it if it has none."""
    from faultflow.presentation import Sheet
    from faultflow.presentation.listing import Listing

    model = ff.load(source)
    counts, tops = model.counts(), model.top_events
    columns = {"parts": list(counts), "count": list(counts.values())}
    sheet = Sheet.of(f"'{model.name}' is valid", columns, [f"Top: {quoted(tops)}"])
    o.show(Listing(sheet, {"name": model.name, "valid": True, "tops": tops, "counts": counts}), style)


def convert(
    source: o.Source,
    target: Annotated[Path | None, Argument(metavar="[OUTPUT]", help="Standard output if left out.")] = None,
    to: Annotated[str | None, Option(help="native or faultflow.")] = None,
    named_target: Annotated[Path | None, Option("--output", "-o", help="The same as OUTPUT.")] = None,
) -> None:
    """Write a model in another format."""
    from faultflow.exporters import model_text

    if target and named_target:
        raise InputError("give the output file once")
    model, path = ff.load(source), target or named_target
    with located(source):
        if path is None:
            output(model_text(model, to or "native"))
        else:
            ff.save(model, path, to=to)


def examples(style: o.Format = o.OutputFormat.table) -> None:
    """List the models that ship with faultflow."""
    from faultflow.examples import EXAMPLES
    from faultflow.presentation.listing import Listing

    title = "Examples, for use as example:NAME"
    o.show(Listing.of_rows(title, "examples", ["name", "description"], list(EXAMPLES.items())), style)
