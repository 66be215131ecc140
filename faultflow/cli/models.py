"""Commands that check, convert and list models."""

from pathlib import Path
from typing import Annotated

from typer import Context, Option

import faultflow as ff
from faultflow.cli import options as o
from faultflow.cli.asking import adapted, settings_in
from faultflow.cli.terminal import output
from faultflow.errors import InputError, held_warnings, located, quoted, warn
from faultflow.support.files import noting_files, write_atomically


def check(
    source: o.Source,
    dialect: o.Dialect = None,
    root: o.Root = None,
    columns: o.Columns = None,
    settings: o.Settings = None,
    database: o.Database = None,
    style: o.Format = o.OutputFormat.table,
) -> None:
    """Report every problem in a model or a net, or summarise it if it has none."""
    from faultflow.importers.account import collected_readings
    from faultflow.loading import load_any
    from faultflow.metamodel.advice import idle_faults
    from faultflow.results import Sheet
    from faultflow.results.listing import Listing

    with noting_files() as paths, collected_readings() as reading:
        parameters = settings_in({"settings": settings})
        found = load_any(
            source,
            dialect=dialect,
            database=database,
            parameters=parameters,
            root=root,
            columns=o.column_roles(columns),
        )
    files = [str(path) for path in paths]
    if isinstance(found, ff.Model):
        if idle := idle_faults(found.expanded):
            warn(f"these faults reach no top, and so change no answer: {quoted(idle)}")
        name = found.name
        # The expanded counts win. Common causes, which the expansion dissolves, count as written.
        counts = found.counts() | found.expanded.counts()
        tops = found.top_events
    else:
        name = source
        counts = {"places": len(found.places), "transitions": len(found.transitions)}
        tops = ()
    table = {"parts": list(counts), "count": list(counts.values())}
    notes = [f"Top: {quoted(tops)}"] if tops else []
    if len(files) > 1:
        notes.append(f"Files read: {quoted(files, len(files))}")
    sheet = Sheet.of(f"'{name}' is valid", table, notes + reading)
    o.show(
        Listing(
            sheet,
            {
                "name": name,
                "valid": True,
                "tops": tops,
                "counts": counts,
                "files": files,
                "reading": reading,
            },
        ),
        style,
    )


def convert(
    context: Context,
    source: o.Source,
    target: o.Target = None,
    to: Annotated[
        str | None,
        Option(
            help="native, yaml, faultflow, galileo, open-psa, sysml, net, xpn or pnml. "
            "By default the suffix decides."
        ),
    ] = None,
    named_target: o.NamedTarget = None,
    failure: Annotated[
        str | None, Option(help="For a net: only the part that leads to this failure.")
    ] = None,
    scenario: o.ScenarioName = None,
    inject: o.Inject = None,
    no_repair: o.NoRepair = False,
    settings: o.Settings = None,
    dialect: o.Dialect = None,
    root: o.Root = None,
    columns: o.Columns = None,
    database: o.Database = None,
) -> None:
    """Write a model or a net in another format.

    For SysML without logic, YAML is a skeleton to fill in.
    """
    from faultflow.exporters import file_text, format_for, is_net_format
    from faultflow.loading import is_sysml, load_any

    subject = load_any(
        source,
        dialect=dialect,
        database=database,
        parameters=settings_in(context.params),
        root=root,
        columns=o.column_roles(columns),
    )
    path = o.chosen_target(target, named_target)
    to = to.lower() if to else format_for(path or "")
    if to == "yaml" and isinstance(subject, ff.Model) and not subject.events and is_sysml(source):
        with held_warnings():
            return _write_skeleton(ff.logic_skeleton(source, root=root), path)
    with located(source):
        if failure and not (isinstance(subject, ff.Model) and is_net_format(to)):
            raise InputError("--failure applies when a model is written as a net")
        if isinstance(subject, ff.Model):
            subject = adapted(subject, context.params)
            subject = ff.to_net(subject, failure) if is_net_format(to) else subject
        elif scenario or inject:
            raise InputError("faults are injected into a model, not into a net")
        if path is None:
            output(file_text(subject, to))
        else:
            ff.save(subject, path, to=to)


def _write_skeleton(text: str, path: Path | None) -> None:
    if path is None:
        return output(text)
    if path.is_file() and path.read_bytes().strip() not in (b"", text.encode().strip()):
        raise InputError(f"{path}: it may hold your logic, so no skeleton is written over it")
    write_atomically(path, text)


def examples(style: o.Format = o.OutputFormat.table) -> None:
    """List the models that ship with faultflow."""
    from faultflow.examples import EXAMPLES
    from faultflow.results.listing import Listing

    title = "Examples, for use as example:NAME"
    o.show(
        Listing.of_rows(title, "examples", ["name", "description"], list(EXAMPLES.items())), style
    )
