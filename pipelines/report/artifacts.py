"""What a run shows in the Prefect UI. Each public function returns one artifact's Markdown."""

import base64
from collections.abc import Sequence

import pandas as pd

from ..core.flags import in_words
from ..data.shardable import ShardableHistory
from ..demand.elasticity.model import PriceResponse
from ..demand.forecast.accuracy import Accuracy
from ..evaluate.comparison import SplitGain
from ..evaluate.hidden_demand import share_of_demand
from ..evaluate.scores import ORACLE, PolicyTotals
from ..evaluate.simulator_check import NOT_CHECKED, SimulatorCheck
from ..evaluate.walk_forward.result import CatalogResult
from ..evaluate.walk_forward.walk import CHAMPION
from ..model.promotion import PromotionDecision
from ..segments.tables import PriceTables
from .markdown import escape, paragraphs, table, titled_list, warning_list
from .page import render

_MAX_ROWS = 15
_MAX_FEATURES = 8
_MAX_SKUS_OF_GROUP = 8


def data_checks(history: ShardableHistory, warnings: Sequence[str]) -> str:
    """Say what was read, and what the checks warned of."""
    sources = [
        (read.source, f"{read.files:,}", f"{read.rows:,}") for read in history.provenance.sources
    ]
    calendar = history.calendar
    remark = f", with {len(warnings)} warning(s)" if warnings else ""
    return paragraphs(
        f"{history.series:,} series x {history.periods} {calendar.period}s, from "
        f"{calendar.start} until {history.as_of}. The history passed its checks{remark}.",
        warning_list(warnings),
        table(("Source", "Files", "Rows"), sources),
    )


def demand_recovered(series: pd.DataFrame, period: str) -> str:
    """Say how much demand stock-outs hid, and where, given the sums of `recovered_by_series`."""
    if not series.censored.any():
        return f"No {period} is known to have been out of stock, so sales count as demand."
    hidden = series.hidden.sum()
    worst = series[series.censored > 0].nlargest(_MAX_ROWS, "hidden").reset_index()
    rows = [
        (line.sku, line.location, f"{line.censored:,}", f"{line.hidden:,.0f}")
        for line in worst.itertuples()
    ]
    return paragraphs(
        f"{series.censored.sum():,} out-of-stock {period}s hid about {hidden:,.0f} units: "
        f"{share_of_demand(hidden, series.units.sum()):.1%} of demand.",
        table(("SKU", "Location", f"{period.title()}s out", "Units hidden"), rows, text_columns=2),
    )


def price_response(response: PriceResponse) -> str:
    """Say which series have a usable elasticity, why the others lack one, and which are related."""
    series = response.series
    usable = series[series.lacks == ""]
    headline = f"{len(usable):,} of {len(series):,} series have evidence to set a price by."
    if len(usable):
        headline += (
            f" Their median elasticity is {usable.elasticity.median():.2f}, and the median "
            f"standard error {usable.standard_error.median():.2f}."
        )
    counts = series.lacks[series.lacks != ""].value_counts()
    reasons = [(reason, f"{count:,}") for reason, count in counts.items()]
    groups = [
        (", ".join(skus[:_MAX_SKUS_OF_GROUP]), len(skus)) for skus in response.groups[:_MAX_ROWS]
    ]
    return paragraphs(
        headline,
        table(("Keeps its price because", "Series"), reasons),
        table(("Related products", "SKUs"), groups),
    )


def price_tables(tables: PriceTables, period: str) -> str:
    """List the first series that get prices by stock level, and what their gain rests on."""
    planned = tables.planned
    headings = ("SKU", "Location", "Order", "At a stock of", "Fixed price", "Gain")
    rows = [
        (
            line.sku,
            line.location,
            f"{line.order_quantity:,.0f}",
            f"{line.reorder_point:,.0f}",
            f"{line.fixed_price:.2f}",
            f"{line.gain:+,.2f}",
        )
        for line in planned[:_MAX_ROWS].itertuples()
    ]
    return paragraphs(
        f"{len(planned):,} of {len(tables.series):,} series get a price table. Their modelled gain "
        f"over fixed prices is {planned.gain.sum():+,.2f} a {period}.",
        table(headings, rows, text_columns=2),
        titled_list("It assumes:", tables.assumptions),
    )


def forecast_accuracy(accuracy: Accuracy | None, importance: dict[str, float]) -> str:
    """Give the forecast's held-out error, its quantiles' coverage, and its main features."""
    if accuracy is None:
        return "Nothing sold in the held-out periods, so the forecast could not be scored."
    coverage = [(f"{float(level):.0%}", f"{met:.1%}") for level, met in accuracy.coverage.items()]
    ranked = sorted(importance, key=lambda name: -importance[name])
    features = [(name, f"{importance[name]:.1%}") for name in ranked[:_MAX_FEATURES]]
    return paragraphs(
        f"On the held-out periods the forecast missed by **{accuracy.wape:.1%}** of demand, "
        f"against {accuracy.seasonal_naive_wape:.1%} for seasonal naive. Its bias was "
        f"{accuracy.bias:+.1%}.",
        table(("Quantile", "Demand that fell below it"), coverage),
        table(("Feature", "Share of the gain"), features),
    )


def policy_table(policies: dict[str, PolicyTotals], champion: str, split: SplitGain | None) -> str:
    """Rank the policies by their reward, in a table and in a chart."""
    best_first = sorted(policies, key=lambda name: -policies[name].reward)
    ranked = {name: policies[name] for name in best_first}
    headings = ["Policy", "Reward", "Of the oracle", "Fill rate", "Average stock"]
    if any(total.by_channel for total in policies.values()):
        headings += ["Fill online", "Fill in store"]
    rows = [
        (
            f"{name} (champion)" if name == champion and name != CHAMPION else name,
            f"{total.reward:,.0f}",
            f"{total.share_of_oracle:.1%}",
            f"{total.fill_rate:.1%}",
            f"{total.average_stock:,.0f}",
            *(f"{fill_rate:.1%}" for fill_rate in total.by_channel),
        )
        for name, total in ranked.items()
    ]
    return paragraphs(
        table(headings, rows),
        titled_list("The champion's gain over the simple rule:", split.lines) if split else "",
        _gap_chart(ranked, champion),
    )


def _gap_chart(policies: dict[str, PolicyTotals], champion: str) -> str:
    """Return an inline image of how far each policy's reward is below the best."""
    best = max(total.reward for total in policies.values())
    gaps = {name: best - total.reward for name, total in policies.items() if name != ORACLE}
    chart = render("gaps.svg", gaps=gaps, widest=max(*gaps.values(), 1e-9), champion=champion)
    encoded = base64.b64encode(chart.encode()).decode()
    return f"![Reward short of the oracle](data:image/svg+xml;base64,{encoded})"


def champion_decision(
    promotion: PromotionDecision, champion: str, reality: SimulatorCheck | None
) -> str:
    """Say whether the run's winner was promoted, and how well the simulator matches the record."""
    outcome = "is the new champion" if promotion.promoted else "is not promoted"
    acting = f"The orders are by {escape(champion)}."
    if promotion.incumbent:
        acting += f" The champion until now: run {escape(promotion.incumbent)}."
    return paragraphs(
        f"**This run's {escape(promotion.challenger)} {outcome}.** {escape(promotion.reason)}",
        acting,
        escape(reality or NOT_CHECKED),
    )


def largest_orders(orders: pd.DataFrame, warnings: Sequence[str]) -> str:
    """Give the total of tonight's orders, the largest flagged lines, and the costliest lines."""
    lines = orders[orders.order_quantity > 0]
    lines = lines.assign(spend=lines.order_quantity * lines.unit_cost)
    spend = f", for {lines.spend.sum():,.0f}" if lines.spend.any() else ""
    flagged = orders[orders["flags"] != ""].sort_values("order_quantity", ascending=False)
    flagged_headings = ("SKU", "Location", f"Check first ({len(flagged):,} lines)", "Order")
    flagged_rows = [
        (line.sku, line.location, in_words(line.flags), f"{line.order_quantity:,}")
        for line in flagged[:_MAX_ROWS].itertuples()
    ]
    headings = ("SKU", "Location", "Order", "Spend", "On hand", "On order", "Forecast")
    rows = [
        (
            line.sku,
            line.location,
            f"{line.order_quantity:,}",
            f"{line.spend:,.2f}",
            f"{line.on_hand:,.0f}",
            f"{line.on_order:,.0f}",
            f"{line.forecast:,.1f}",
        )
        for line in lines.nlargest(_MAX_ROWS, ["spend", "order_quantity"]).itertuples()
    ]
    return paragraphs(
        f"{lines.order_quantity.sum():,} units on {len(lines):,} of {len(orders):,} lines{spend}.",
        warning_list(warnings),
        table(flagged_headings, flagged_rows, text_columns=3),
        table(headings, rows, text_columns=2),
    )


def backfill_result(catalog: CatalogResult) -> str:
    """Give one catalog's totals and the champion of each date, or the error that it ended with."""
    if catalog.error:
        return f"**{escape(catalog.name)} failed.** {escape(catalog.error)}"
    headline = (
        f"**{escape(catalog.name)}**: {catalog.series:,} series over {catalog.periods} "
        f"{catalog.period}s. "
    )
    if catalog.retailer:
        headline += (
            f"Against what you did, on {catalog.retailer.series:,} series at your prices: "
            f"{catalog.retailer.gain}."
        )
    dates = [
        (retrain.date, retrain.champion, "reused" if retrain.reused else "trained")
        for retrain in catalog.dates
    ]
    return paragraphs(
        headline,
        policy_table(catalog.policies, CHAMPION, catalog.split_gain),
        table(("Date", "Champion", "Models"), dates, text_columns=3),
    )
