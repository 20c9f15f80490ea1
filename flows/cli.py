"""The `backstock` command.

It imports nothing slow, so that `--help` answers at once. The commands' docstrings are their help.
"""

import atexit
import gc
import json
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import asdict
from datetime import date, datetime
from http import HTTPStatus
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import flows
from ..pipelines.core.errors import HandOverError, InputError, ResourceError
from ..pipelines.core.imports import importing
from ..tasks.allocator import keep_freed_memory
from . import console

app = typer.Typer(
    help="Work out what to order from a retailer's own files, and prove the gain on its past.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

ConfigFile = Annotated[Path, typer.Option("--config", "-c", metavar="FILE", help="The config.")]
ConfigFiles = Annotated[
    list[Path] | None,
    typer.Option("--config", "-c", metavar="FILE", help="A config; repeat it for each catalog."),
]
AsOf = Annotated[
    datetime | None,
    typer.Option(
        formats=["%Y-%m-%d"],
        metavar="DATE",
        help="Decide for the period that begins on DATE, and hide everything from then on.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]
Out = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A .csv or .parquet; for orders, also .xlsx.")
]
AcceptDataLoss = Annotated[
    bool, typer.Option("--accept-data-loss", help="Go on with much less than the last run saw.")
]

_DEFAULT_CONFIG = Path("backstock.toml")
_EXIT_FAILURE = 1
_EXIT_BAD_INPUT = 2
_SWITCH_SECONDS = 0.0005
"""A thread that comes back from NumPy waits this long for the interpreter's lock, not 5 ms."""
_GC_THRESHOLD = 50_000
"""New objects between two collections. Python's 700 would slow every late import."""


def _date_option(meaning: str) -> Any:
    return typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help=meaning)


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path("demo"),
    channels: Annotated[bool, typer.Option("--channels", help="It sells online too.")] = False,
    as_json: AsJson = False,
) -> None:
    """Write a sample retailer's files into DIR, and retrain on them."""
    _start_prefect(f"Starting Prefect, for the sample retailer in {folder}")
    _run(lambda: flows.demo(folder, channels), console.show_run, as_json)


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR")], as_json: AsJson = False) -> None:
    """Look at the files in DIR, and write DIR/backstock.toml with each guess stated."""
    is_at_terminal = not as_json and sys.stdin is not None and sys.stdin.isatty()
    ask = console.ask if is_at_terminal and sys.stderr.isatty() else None
    _run(lambda: flows.init(folder, ask), console.show_init, as_json)


@app.command()
def check(
    config: ConfigFile = _DEFAULT_CONFIG,
    as_of: AsOf = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Read and validate the files; --out takes the tidy history."""
    _run(lambda: flows.check(config, _day(as_of), out), console.show_check, as_json)


@app.command()
def retrain(
    config: ConfigFile = _DEFAULT_CONFIG,
    as_of: AsOf = None,
    accept_data_loss: AcceptDataLoss = False,
    as_json: AsJson = False,
) -> None:
    """Train, backtest, choose a champion and write its orders."""
    from ..pipelines.core.config import load_config

    load_config(config)  # A wrong config is refused before the wait for Prefect.
    _start_prefect()
    _run(
        lambda: flows.retrain(config.absolute(), _day(as_of), accept_data_loss),
        console.show_run,
        as_json,
    )


@app.command()
def recommend(
    config: ConfigFile = _DEFAULT_CONFIG,
    as_of: AsOf = None,
    out: Out = None,
    accept_data_loss: AcceptDataLoss = False,
    as_json: AsJson = False,
) -> None:
    """Write the champion's orders for the newest data, without training."""
    _run(
        lambda: flows.recommend(config, _day(as_of), out, accept_data_loss),
        console.show_recommendation,
        as_json,
    )


@app.command()
def backfill(
    start: Annotated[datetime, _date_option("The first retrain, and the first period traded.")],
    end: Annotated[datetime, _date_option("The last period traded is the one that holds DATE.")],
    configs: ConfigFiles = None,
    every: Annotated[
        int | None, typer.Option(metavar="N", help="Periods between retrains. [default: a quarter]")
    ] = None,
    skus: Annotated[
        list[str] | None, typer.Option("--sku", metavar="SKU", help="Only this one; may repeat.")
    ] = None,
    categories: Annotated[
        list[str] | None, typer.Option("--category", metavar="NAME", help="Likewise.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Walk through past dates, retraining on what was known, and compare the policies."""
    _start_prefect()
    files = [file.absolute() for file in configs or [_DEFAULT_CONFIG]]
    summary = _run(
        lambda: flows.backfill(start.date(), end.date(), files, every, skus, categories),
        console.show_backfill,
        as_json,
    )
    failed = [catalog for catalog in summary.catalogs if catalog.error]
    if failed:
        is_bad_input = all(catalog.bad_input for catalog in failed)
        sys.exit(_EXIT_BAD_INPUT if is_bad_input else _EXIT_FAILURE)


@app.command()
def serve(
    configs: ConfigFiles = None,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Any but loopback needs a password.")
    ] = "127.0.0.1",
    port: Annotated[int, typer.Option(metavar="N", min=1, max=65535, help="Of the UI.")] = 4200,
    as_json: AsJson = False,
) -> None:
    """Run a Prefect server with its UI, and retrain on the config's schedule."""
    console.print_notice("Starting Prefect")
    output = sys.stdout

    def ready(address: str, deployed: Any) -> None:
        console.warn(deployed.warnings)
        with redirect_stdout(output):
            if as_json:
                print(json.dumps({"url": address} | asdict(deployed), default=str))
            else:
                console.show_deployed(deployed)
                print(f"The Prefect UI is at {address}. Stop with Ctrl-C.")
        output.flush()

    with redirect_stdout(sys.stderr):
        flows.serve(configs or [_DEFAULT_CONFIG], host, port, ready)


@app.command()
def deploy(
    configs: ConfigFiles = None,
    pool: Annotated[str, typer.Option(metavar="NAME", help="The work pool.")] = "backstock",
    as_json: AsJson = False,
) -> None:
    """Register the flows and the schedule with the Prefect server in PREFECT_API_URL."""
    _run(lambda: flows.deploy(configs or [_DEFAULT_CONFIG], pool), console.show_deployed, as_json)


@app.command()
def runs(config: ConfigFile = _DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """List the runs, and mark the champion."""
    _run(lambda: flows.runs(config), console.show_runs, as_json)


@app.command()
def promote(
    run: Annotated[str, typer.Argument(metavar="RUN")],
    config: ConfigFile = _DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Make RUN the champion."""
    _run(lambda: flows.promote(run, config), console.show_change, as_json)


@app.command()
def rollback(config: ConfigFile = _DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """Go back to the champion before this one."""
    _run(lambda: flows.rollback(config), console.show_change, as_json)


def main() -> None:
    """Run the command line, and turn the errors that users can act on into a message and status."""
    command = sys.argv[1] if len(sys.argv) > 1 else None
    console.show_only_our_progress(service=command == "serve")
    keep_freed_memory()
    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.set_threshold(_GC_THRESHOLD)
    atexit.register(gc.freeze)  # Or the interpreter would walk all objects on its way out.
    try:
        app()
    except (InputError, HandOverError, ResourceError) as error:
        console.print_notice(str(error))
        sys.exit(_EXIT_BAD_INPUT if isinstance(error, InputError) else _EXIT_FAILURE)
    except Exception as error:
        message = _explain_prefect_error(error)
        if message is None:
            raise
        console.print_notice(message)
        sys.exit(_EXIT_FAILURE)


def _start_prefect(notice: str = "Starting Prefect") -> None:
    """Launch the embedded server, if one is needed, to start while the flow is imported."""
    console.print_notice(notice)
    with importing():
        from ..tasks.embedded import launch_embedded_server
    launch_embedded_server()


def _explain_prefect_error(error: Exception) -> str | None:
    """Return the message for a server that refuses us or is absent; None for any other error."""
    response = getattr(error, "response", None)
    if getattr(response, "status_code", None) == HTTPStatus.UNAUTHORIZED:
        return (
            'Prefect\'s server wants its password. Set PREFECT_API_AUTH_STRING to "user:password".'
        )
    if str(error).startswith("Failed to reach API"):
        return (
            "Prefect's server does not answer. Start it, or unset PREFECT_API_URL to use the "
            "embedded one."
        )
    return None


def _run(command: Callable[[], Any], show: Callable[[Any], None], as_json: bool) -> Any:
    """Run a command, and print and return its summary. Nothing else reaches standard output."""
    with redirect_stdout(sys.stderr):
        summary = command()
    console.warn(summary.warnings)
    if as_json:
        print(json.dumps(asdict(summary), default=str))
    else:
        show(summary)
    return summary


def _day(moment: datetime | None) -> date | None:
    return None if moment is None else moment.date()
