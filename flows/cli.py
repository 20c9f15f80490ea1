"""The `backstock` command."""

import json
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from dataclasses import asdict
from datetime import date, datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import flows
from ..pipelines.errors import HandOverError, InputError
from . import console

app = typer.Typer(
    help="Work out what to order from a retailer's own files, and prove the gain on its past.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

ConfigFile = Annotated[Path, typer.Option("--config", "-c", metavar="FILE", help="The config.")]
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
Accept = Annotated[
    bool, typer.Option("--accept-data-loss", help="Go on with much less than the last run saw.")
]

_CONFIG = Path("backstock.toml")


@app.command()
def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path("demo"), as_json: AsJson = False
) -> None:
    """Write a sample retailer's files into DIR, and retrain on them."""
    console.complain(f"Starting Prefect, for the sample retailer in {folder}")
    _run(lambda: flows.demo(folder), console.show_run, as_json)


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR")], as_json: AsJson = False) -> None:
    """Look at the files in DIR, and write DIR/backstock.toml with each guess stated."""
    _run(lambda: flows.init(folder), console.show_init, as_json)


@app.command()
def check(
    config: ConfigFile = _CONFIG, as_of: AsOf = None, out: Out = None, as_json: AsJson = False
) -> None:
    """Read and validate the files; --out takes the tidy history."""
    _run(lambda: flows.check(config, _day(as_of), out), console.show_check, as_json)


@app.command()
def retrain(
    config: ConfigFile = _CONFIG,
    as_of: AsOf = None,
    accept: Accept = False,
    as_json: AsJson = False,
) -> None:
    """Train, backtest, choose a champion and write its orders."""
    from ..pipelines.config import load_config

    load_config(config)  # A wrong config is refused before the wait for Prefect.
    console.complain("Starting Prefect")
    _run(lambda: flows.retrain(config.absolute(), _day(as_of), accept), console.show_run, as_json)


@app.command()
def recommend(
    config: ConfigFile = _CONFIG,
    as_of: AsOf = None,
    out: Out = None,
    accept: Accept = False,
    as_json: AsJson = False,
) -> None:
    """Write the champion's orders for the newest data, without training."""
    _run(
        lambda: flows.recommend(config, _day(as_of), out, accept),
        console.show_recommendation,
        as_json,
    )


def main() -> None:
    console.show_only_our_progress()
    try:
        app()
    except (InputError, HandOverError) as error:
        console.complain(str(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
    except RuntimeError as error:
        if not str(error).startswith("Failed to reach API"):
            raise
        console.complain(
            "Prefect's server does not answer. Start it, or unset PREFECT_API_URL to use the "
            "embedded one."
        )
        sys.exit(1)


def _run(command: Callable[[], Any], show: Callable[[Any], None], as_json: bool) -> None:
    with redirect_stdout(sys.stderr):
        summary = command()
    console.warn(summary.warnings)
    if as_json:
        print(json.dumps(asdict(summary), default=str))
    else:
        show(summary)


def _day(moment: datetime | None) -> date | None:
    return None if moment is None else moment.date()
