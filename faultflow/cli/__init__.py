"""The `faultflow` command. Each command is a thin shell over a function of the package."""

import sys
from typing import Annotated

import typer

import faultflow
from faultflow.cli import (
    analyses,
    database,
    event_trees,
    fitting,
    maintenance,
    models,
    nets,
    studies,
    workbench,
)
from faultflow.cli.interrupts import prompt_interrupts
from faultflow.cli.terminal import reporting
from faultflow.errors import FaultflowError, LimitError

_MOST_PROBLEMS = 100

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    analyses.analyze,
    analyses.availability,
    analyses.importance,
    analyses.cutsets,
    event_trees.sequences,
    maintenance.sil,
    maintenance.optimize,
    studies.bounds,
    studies.sweep,
    studies.trace,
    nets.net,
    models.check,
    models.convert,
    workbench.fmea,
    workbench.draw,
    workbench.report,
    fitting.fit,
    models.examples,
):
    app.command()(command)
app.add_typer(database.app, name="db")


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"faultflow {faultflow.__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Dependability analysis: when a system fails, and which faults matter most.

    Try: faultflow analyze example:gas-detection --time 8000
    """


def main(arguments: list[str] | None = None) -> None:
    """Exits with 0 on success, 2 on bad input, and 3 when a limit is reached."""
    sys.set_int_max_str_digits(100_000)  # Counts of cut sets can have thousands of digits.
    try:
        with prompt_interrupts(), reporting():
            app(arguments, prog_name="faultflow")
    except FaultflowError as error:
        print(*error.problems[:_MOST_PROBLEMS], sep="\n", file=sys.stderr)
        if len(error.problems) > _MOST_PROBLEMS:
            print(f"and {len(error.problems) - _MOST_PROBLEMS:,} more problems", file=sys.stderr)
        sys.exit(3 if isinstance(error, LimitError) else 2)
    except MemoryError:
        print("the memory available to this process is used up", file=sys.stderr)
        sys.exit(3)
    except OSError as error:
        print(f"{error.filename or 'a working file'}: {error.strerror or error}", file=sys.stderr)
        sys.exit(2)
