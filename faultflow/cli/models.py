"""Commands that check, convert and list models."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import faultflow as ff
from faultflow.cli import options as o
from faultflow.cli.terminal import output
from faultflow.errors import InputError, located, quoted


def check(source: o.Source, style: o.Format = o.OutputFormat.table) -> None:
    """Report every problem in a model or a net, or summarise it if it has none."""
    from faultflow.loading import load_any
    from faultflow.presentation import Sheet
    from faultflow.presentation.listing import Listing

    found = load_any(source)
    if isinstance(found, ff.Model):
        name, counts, tops = found.name, found.counts(), found.top_events
    else:
        name, counts, tops = source, {"places": len(found.places), "transitions": len(found.transitions)}, ()
    columns = {"parts": list(counts), "count": list(counts.values())}
    sheet = Sheet.of(f"'{name}' is valid", columns, [f"Top: {quoted(tops)}"] if tops else [])
    o.show(Listing(sheet, {"name": name, "valid": True, "tops": tops, "counts": counts}), style)


def convert(
    source: o.Source,
    target: Annotated[Path | None, Argument(metavar="[OUTPUT]", help="Standard output if left out.")] = None,
    to: Annotated[str | None, Option(help="native, faultflow, net or xpn. By default the suffix decides.")] = None,
    named_target: Annotated[Path | None, Option("--output", "-o", help="The same as OUTPUT.")] = None,
    failure: Annotated[str | None, Option(help="For a net: only the part that leads to this failure.")] = None,
    scenario: o.ScenarioName = None,
    inject: o.Inject = None,
) -> None:
    """Write a model or a net in another format."""
    from faultflow.exporters import file_text, format_for, is_net_format
    from faultflow.loading import load_any

    if target and named_target:
        raise InputError("give the output file once")
    subject, path = load_any(source), target or named_target
    to = to.lower() if to else format_for(path or "")
    with located(source):
        if failure and not (isinstance(subject, ff.Model) and is_net_format(to)):
            raise InputError("--failure applies when a model is written as a net")
        if isinstance(subject, ff.Model):
            subject = o.injected(subject, scenario, inject)
            subject = ff.to_net(subject, failure) if is_net_format(to) else subject
        elif scenario or inject:
            raise InputError("faults are injected into a model, not into a net")
        if path is None:
            output(file_text(subject, to))
        else:
            ff.save(subject, path, to=to)


def examples(style: o.Format = o.OutputFormat.table) -> None:
    """List the models that ship with faultflow."""
    from faultflow.examples import EXAMPLES
    from faultflow.presentation.listing import Listing

    title = "Examples, for use as example:NAME"
    o.show(Listing.of_rows(title, "examples", ["name", "description"], list(EXAMPLES.items())), style)
