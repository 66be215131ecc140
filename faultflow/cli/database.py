"""The commands of `faultflow db`."""

from dataclasses import astuple
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option, Typer

import faultflow as ff
from faultflow.cli import options as o
from faultflow.cli.terminal import output
from faultflow.errors import InputError

if TYPE_CHECKING:
    from faultflow.store import Revision

app = Typer(
    no_args_is_help=True,
    help="Keep models, their revisions and their results. Name one as db:NAME[@N].",
)
Reference = Annotated[
    str, Argument(metavar="NAME[@N]", help="A stored model; without @N, its latest revision.")
]


def _show_revisions(
    title: str, key: str, revisions: list["Revision"], style: o.OutputFormat
) -> None:
    from faultflow.results.listing import Listing

    o.show(
        Listing.of_rows(
            title,
            key,
            ["name", "revision", "created", "version", "message"],
            [*map(astuple, revisions)],
        ),
        style,
    )


def _stored(reference: str, database: str | None) -> "ff.Model":
    with ff.Database(database, create=False) as store:
        revision = store.resolve(reference)
        return store.load(revision.name, revision.number)


@app.command()
def save(
    source: o.Source,
    name: Annotated[str | None, Option(help="By default, the model's own.")] = None,
    message: Annotated[str, Option("--message", "-m", help="A note on this revision.")] = "",
    based_on: Annotated[
        int | None, Option(help="Save only if this is still the latest revision.")
    ] = None,
    root: o.Root = None,
    columns: o.Columns = None,
    database: o.Database = None,
    style: o.Format = o.OutputFormat.table,
) -> None:
    """Store a model as a new revision."""
    model = ff.load(source, database=database, root=root, columns=o.column_roles(columns))
    with ff.Database(database) as store:
        _show_revisions(
            "Saved", "saved", [store.save(model, name, message=message, based_on=based_on)], style
        )


@app.command("list")
def list_models(database: o.Database = None, style: o.Format = o.OutputFormat.table) -> None:
    """The stored models, each at its latest revision."""
    with ff.Database(database, create=False) as store:
        _show_revisions("Stored models", "models", store.models(), style)


@app.command()
def history(
    reference: Reference, database: o.Database = None, style: o.Format = o.OutputFormat.table
) -> None:
    """The revisions of a model."""
    with ff.Database(database, create=False) as store:
        _show_revisions(
            "Revisions", "revisions", store.history(store.resolve(reference).name), style
        )


@app.command()
def show(reference: Reference, database: o.Database = None) -> None:
    """Print a stored model as a model file. `convert db:NAME` writes other formats."""
    from faultflow.exporters import file_text

    output(file_text(_stored(reference, database)))


@app.command()
def diff(
    old: Reference,
    new: Reference,
    database: o.Database = None,
    style: o.Format = o.OutputFormat.table,
) -> None:
    """What differs between two revisions."""
    o.show(ff.compare(_stored(old, database), _stored(new, database)), style)


@app.command()
def delete(
    reference: Annotated[
        str | None, Argument(metavar="[NAME[@N]]", help="Without @N, all its revisions.")
    ] = None,
    result: Annotated[int | None, Option(help="Delete this result instead.")] = None,
    database: o.Database = None,
) -> None:
    """Delete a model or one revision, with their results."""
    if (reference is None) == (result is None):
        raise InputError("name either a model or a --result")
    with ff.Database(database, create=False) as store:
        if reference is None:
            return store.delete_result(result or 0)
        store.delete_reference(reference)


@app.command()
def results(
    name: Annotated[str | None, Argument(metavar="[NAME]")] = None,
    key: Annotated[int | None, Option("--id", help="Show this result in full.")] = None,
    database: o.Database = None,
    style: o.Format = o.OutputFormat.table,
    file: o.Output = None,
) -> None:
    """The results that analyses have kept with --store."""
    from faultflow.results.listing import Listing

    with ff.Database(database, create=False) as store:
        if key is not None:
            return o.show(store.load_result(key), style, file=file)
        rows = [
            (r.id, str(r.revision), r.analysis, r.created, r.version, r.options)
            for r in store.results(name)
        ]
    o.show(
        Listing.of_rows(
            "Stored results",
            "results",
            ["id", "model", "analysis", "created", "version", "options"],
            rows,
        ),
        style,
        file=file,
    )
