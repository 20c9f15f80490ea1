"""What the commands print: progress and warnings on standard error, results on standard output."""

import io
import logging
import os
import re
import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from ..pipelines.data.read.ledger import IN_THE_FILE, Reconciliation

if TYPE_CHECKING:
    from ..pipelines.data.guess.choice import Choice, Option
    from ..pipelines.evaluate.comparison import SplitGain
    from ..pipelines.evaluate.scores import PolicyTotals
    from ..pipelines.evaluate.walk_forward.result import BackfillSummary
    from ..pipelines.report.summary import RunSummary
    from .champions import ChampionChange, RunList
    from .checking import CheckSummary
    from .deploying import Deployed
    from .initialising import InitSummary
    from .ordering import Recommendation

_MEASURES = {"sold": "Sold", "on_hand": "On hand", "on_order": "On order", "other": "Other tables"}


def show_only_our_progress(*, service: bool = False) -> None:
    """Send Backstock's log to standard error, and silence Prefect's log and Python's warnings.

    Prefect's own log lines still reach its server. A `service` prints them too, as its log.
    """
    if not service:
        os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    if not sys.warnoptions:
        warnings.simplefilter("ignore")
    logger = logging.getLogger("backstock")
    logger.handlers = [logging.StreamHandler(sys.stderr)]
    logger.propagate = False
    logger.setLevel(logging.INFO)


def print_notice(message: str) -> None:
    """Print progress, a warning or an error to standard error."""
    print(_sanitise(message), file=sys.stderr)


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        print_notice(f"Warning: {message}")


def ask(file: str, choice: "Choice") -> "Option | None":
    """Put one of init's open choices to the user. Return None if the input has ended."""
    options = choice.options
    is_numbered = len(options) > 1 or choice.typed is None
    print_notice("\n" + " ".join(f"{file}: {choice.question}".split()))
    for number, option in enumerate(options if is_numbered else (), 1):
        print_notice(f"  {number}. {' '.join(option.label.split())}")
    hint = "A number, or type it" if is_numbered and choice.typed else "A number"
    while True:
        print(f"{hint} [1]: ", end="", file=sys.stderr, flush=True)
        line = sys.stdin.readline()
        if not line:
            return None
        text = line.strip()
        numbered = {str(number): option for number, option in enumerate(options, 1)}
        if text in numbered or not text:
            return numbered[text or "1"]
        if choice.typed and (typed := choice.typed(text)):
            return typed


def show_init(summary: "InitSummary") -> None:
    print(_sanitise("\n".join(summary.guesses)))
    print(f"\nWrote {summary.config}.")
    if summary.open_choices:
        print(_sanitise(f"Still open there, marked CONFIRM: {', '.join(summary.open_choices)}."))
    if summary.to_confirm:
        print(f"Set {', '.join(summary.to_confirm)} there: they are guesses, marked CONFIRM.")
    place = "" if summary.config.parent == Path() else f" in {summary.config.parent}"
    print(f"Then run `backstock check` and `backstock retrain`{place}.")


def show_check(summary: "CheckSummary") -> None:
    """Print what was read, in totals that can be compared with the retailer's own system."""
    for source in summary.sources:
        names = [
            field if field == heading else f'{field} = "{heading}"'
            for field, heading in source.columns.items()
        ]
        files = f" in {source.files:,} files" if source.files > 1 else ""
        rows = "1 row" if source.rows == 1 else f"{source.rows:,} rows"
        print(_sanitise(f"{source.source}: {rows}{files}; {', '.join(names)}"))
        if source.unused:
            print(_sanitise(f"  Not used: {', '.join(source.unused)}"))
    deliveries = summary.deliveries
    if deliveries.median_days is not None:
        print(
            f"{deliveries.pairs:,} orders have an order and a delivery date, a median of "
            f"{deliveries.median_days:g} days apart; {deliveries.negative} negative, left out."
        )
    print(
        f"{summary.series:,} series x {summary.periods} {summary.period}s from {summary.start}, "
        f"with {', '.join(summary.fields)}.\n"
        f"{summary.units:,.0f} units sold, {summary.on_hand:,.0f} on hand, "
        f"{summary.on_order:,.0f} on order.\n"
        f"The next orders are for the {summary.period} that begins on {summary.as_of}."
    )
    if summary.advice:
        print("\nTo improve the orders:")
        for advice in summary.advice:
            print(f"- {advice}")
    for reconciliation in summary.reconciliation:
        _show_reconciliation(reconciliation)


def show_recommendation(summary: "Recommendation") -> None:
    print(f"{_describe_orders(summary)}, by {summary.champion}: {summary.orders}")
    _show_limits(summary)


def show_run(summary: "RunSummary") -> None:
    """Print a retrain's backtest, its champion and its orders."""
    print(f"\nBacktest on {summary.held_out_periods} held-out periods from {summary.held_out_from}")
    _show_policies(summary.policies, summary.champion)
    print(f"\n* Champion: {summary.champion}")
    gains = {
        name: comparison.gain for name, comparison in summary.comparisons.items() if comparison.gain
    }
    closest_rival = min(gains, key=lambda name: gains[name], default="")
    for name in dict.fromkeys([closest_rival, "cover"]):
        if name in summary.comparisons:
            print(f"  against {name}: {summary.comparisons[name]}")
    _show_split(summary.split_gain)
    print(f"  {summary.decision.reason}")
    if accuracy := summary.accuracy:
        print(
            f"Forecast error: {accuracy.wape:.1%} of demand "
            f"(seasonal naive {accuracy.seasonal_naive_wape:.1%}), bias {accuracy.bias:+.1%}"
        )
    if summary.reality:
        print(summary.reality)
    print(f"{_describe_orders(summary)}: {summary.run_dir / 'orders.csv'} and .xlsx")
    _show_limits(summary)
    if summary.price_tables:
        file = summary.run_dir / "price_tables.csv"
        print(f"Prices by stock level, for {summary.price_tables:,} series: {file}")
    print(f"Report: {summary.run_dir / 'report.html'}")


def show_backfill(summary: "BackfillSummary") -> None:
    """Print each catalog's results, or why it failed."""
    for catalog in summary.catalogs:
        if catalog.error:
            print(_sanitise(f"\n{catalog.name} failed: {catalog.error}"))
            continue
        print(
            f"\n{catalog.name}: {catalog.series:,} series over {catalog.periods} {catalog.period}s "
            f"from {catalog.dates[0].date}; {len(catalog.dates)} retrain(s), "
            f"{sum(retrain.reused for retrain in catalog.dates)} reused"
        )
        _show_policies(catalog.policies, "champion")
        print("\n* From each date on, the policy that won that date's backtest")
        print(f"  against cover: {catalog.comparisons['cover']}")
        _show_split(catalog.split_gain)
        if retailer := catalog.retailer:
            scope = f"{retailer.series:,} series on record"
            if catalog.split_gain:
                scope += " at your prices"
            print(f"  against what you did, on {scope}: {retailer.gain}")
    print(f"\nReport: {summary.run_dir / 'report.html'}; by product: backfill.parquet beside it")


def show_deployed(summary: "Deployed") -> None:
    pool = f' in the work pool "{summary.pool}"' if summary.pool else ""
    print(f"Deployments{pool}: {', '.join(summary.deployments)}")
    for catalog, moment in summary.next_runs.items():
        print(f"The next retrain of {catalog} is at {moment:%Y-%m-%d %H:%M %Z}.")


def show_runs(summary: "RunList") -> None:
    if not summary.runs:
        print("There are no runs yet. Run `backstock retrain`.")
        return
    print(f"  {'run':<23}{'as of':<12}{'policy':<19}{'units':>10}  decision")
    for entry in summary.runs:
        print(
            f"{'*' if entry.is_champion else ' '} {entry.run:<23}{entry.as_of!s:<12}"
            f"{entry.policy:<18} {entry.units_ordered:>10,}  {entry.decision}"
        )
    print("* The champion")


def show_change(change: "ChampionChange") -> None:
    print(f"The champion is run {change.run}, with {change.champion}.")
    print("The orders are unchanged until you run `backstock recommend`.")


def _show_reconciliation(reconciliation: Reconciliation) -> None:
    """Print the rows and units in each file, each thing that is left out, and what is used."""
    has_units = reconciliation.measure != "other"
    lines = []
    source = ""
    for entry in reconciliation.entries:
        is_file = entry.cause == IN_THE_FILE
        if is_file or not entry.source:
            label = entry.source or entry.cause
        elif entry.source == source:
            label = f"  {entry.cause}"
        else:
            label = f"{entry.source}: {entry.cause}"
        source = entry.source
        sign = "" if is_file else "+"
        lines.append((label, _amount(entry.rows, sign), _amount(entry.units, sign)))
    lines.append(
        ("= used", _amount(reconciliation.rows) or "0", _amount(reconciliation.units) or "0")
    )
    print(f"\n{'rows':>12}{'units' if has_units else '':>14}  {_MEASURES[reconciliation.measure]}")
    for label, rows, units in lines:
        print(_sanitise(f"{rows:>12}{units if has_units else '':>14}  {label}"))


def _amount(value: float, sign: str = "") -> str:
    """Return a number with up to two decimals; "" for 0."""
    return f"{value:{sign},.2f}".removesuffix(".00") if value else ""


def _show_policies(policies: dict[str, "PolicyTotals"], champion: str) -> None:
    """Print the policies' totals as a table, best first, with a star at the champion."""
    width = max(19, *map(len, policies))
    header = (
        f"  {'policy':<{width}}{'reward':>14}{'of oracle':>11}{'fill rate':>11}{'avg stock':>12}"
    )
    if policies[champion].by_channel:
        header += f"{'online':>9}{'in store':>9}"
    print(header)
    for name, total in sorted(policies.items(), key=lambda item: -item[1].reward):
        mark = "*" if name == champion else " "
        channel_columns = "".join(f"{fill_rate:>9.1%}" for fill_rate in total.by_channel)
        print(
            f"{mark} {name:<{width}}{total.reward:>14,.0f}{total.share_of_oracle:>11.1%}"
            f"{total.fill_rate:>11.1%}{total.average_stock:>12,.0f}{channel_columns}"
        )


def _show_limits(summary: "RunSummary | Recommendation") -> None:
    """Print the use of each shared limit and, where it binds, its shadow price."""
    for name, use in summary.limits.items():
        line = f"  {name}: {use.used:,.0f} of {use.limit:,.0f}"
        if use.worth:
            line += f", and {use.wished:,.0f} were wanted. One more would earn {use.worth:,.3g}"
        print(line)


def _show_split(gain: "SplitGain | None") -> None:
    if gain is not None:
        for line in gain.lines:
            print(f"    {line}")


def _sanitise(text: str) -> str:
    """Replace control characters: those from a user's file must not steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def _describe_orders(summary: "RunSummary | Recommendation") -> str:
    text = (
        f"Orders for {summary.as_of}, {summary.units_ordered:,} units on "
        f"{summary.order_lines:,} of {summary.series:,} lines"
    )
    if summary.price_changes:
        text += f", and {summary.price_changes:,} price changes"
    return text
