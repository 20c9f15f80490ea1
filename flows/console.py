"""What the commands print: progress and warnings on standard error, results on standard output."""

import io
import logging
import os
import re
import sys
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..pipelines.report.summary import RunSummary
    from .checking import CheckSummary
    from .initialising import InitSummary
    from .ordering import Recommendation


def show_only_our_progress() -> None:
    """Prefect's own log lines still reach its server, and its UI shows them."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    if not sys.warnoptions:
        warnings.simplefilter("ignore")
    logger = logging.getLogger("backstock")
    logger.handlers, logger.propagate = [logging.StreamHandler(sys.stderr)], False
    logger.setLevel(logging.INFO)


def complain(message: str) -> None:
    print(_harmless(message), file=sys.stderr)


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        complain(f"Warning: {message}")


def show_init(summary: "InitSummary") -> None:
    print(_harmless("\n".join(summary.guesses)))
    print(f"\nWrote {summary.config}.")
    if summary.to_confirm:
        print(f"Set {', '.join(summary.to_confirm)} there: they are guesses, marked CONFIRM.")
    print(f"Then run `backstock check` and `backstock retrain` in {summary.config.parent}.")


def show_check(summary: "CheckSummary") -> None:
    for read in summary.sources:
        names = (
            our if our == their else f'{our} = "{their}"' for our, their in read.columns.items()
        )
        files = f" in {read.files:,} files" if read.files > 1 else ""
        print(_harmless(f"{read.source}: {read.rows:,} rows{files}; {', '.join(names)}"))
    if (deliveries := summary.deliveries).median_days is not None:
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
        print("\n- ".join(["\nTo improve the orders:", *summary.advice]))


def show_recommendation(summary: "Recommendation") -> None:
    print(f"{_orders(summary)}, by {summary.champion}: {summary.orders}")


def show_run(summary: "RunSummary") -> None:
    print(f"\nBacktest on {summary.held_out_periods} held-out periods from {summary.held_out_from}")
    print(f"  {'policy':<19}{'reward':>14}{'of oracle':>11}{'fill rate':>11}{'avg stock':>12}")
    for name, total in sorted(summary.policies.items(), key=lambda item: -item[1].reward):
        print(
            f"{'*' if name == summary.champion else ' '} {name:<19}{total.reward:>14,.0f}"
            f"{total.share_of_oracle:>11.1%}{total.fill_rate:>11.1%}{total.average_stock:>12,.0f}"
        )
    print(f"\n* Champion: {summary.champion}")
    gains = {name: each.gain for name, each in summary.comparisons.items() if each.gain}
    closest = min(gains, key=lambda name: gains[name], default="")
    for name in dict.fromkeys([closest, "cover"]):
        if versus := summary.comparisons.get(name):
            unclear = "; too close to call" if versus.low <= 0 else ""
            print(
                f"  against {name}: {versus.gain:+,.0f} "
                f"(90% interval {versus.low:+,.0f} to {versus.high:+,.0f}{unclear})"
            )
    if accuracy := summary.accuracy:
        print(
            f"Forecast error: {accuracy.wape:.1%} of demand "
            f"(seasonal naive {accuracy.seasonal_naive_wape:.1%}), bias {accuracy.bias:+.1%}"
        )
    print(f"{_orders(summary)}: {summary.run_dir / 'orders.csv'} and .xlsx")


def _harmless(text: str) -> str:
    """Control characters from a user's file must not steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)


def _orders(summary: "RunSummary | Recommendation") -> str:
    return (
        f"Orders for {summary.as_of}, {summary.units_ordered:,} units on "
        f"{summary.order_lines:,} of {summary.series:,} lines"
    )
