"""What a run shows in the Prefect UI, as Markdown in which users' text stays text."""

import base64
import re
from collections.abc import Iterable, Sequence

import pandas as pd

from ..core.flags import in_words
from ..data.catalog import KEY
from ..data.observations import Observations
from ..data.provenance import Provenance
from ..demand.elasticity.model import PriceResponse
from ..demand.forecast.accuracy import Accuracy
from ..evaluate.comparison import SplitGain
from ..evaluate.reality import NO_REALITY, Reality
from ..evaluate.scores import PolicyTotals
from ..evaluate.walk_forward.result import CatalogResult
from ..evaluate.walk_forward.walk import CHAMPION
from ..model.promotion import PromotionDecision
from ..segments.tables import PriceTables
from .page import render

_ROWS = 15
_MARKUP = r"[\\`*\[\]<>&|~$]|(?<![^\W_])_|_(?![^\W_])"
_BREAK = "\N{WORD JOINER}"


def text(words: object) -> str:
    """For use within a line. Markup becomes references; an unseen mark keeps addresses unlinked."""
    plain = re.sub(r"[\s\x00-\x1f\x7f]+", " ", str(words))
    plain = re.sub(r"(?i)(?<=:)(?=//)|(?<=www)(?=\.)|(?=@)", _BREAK, plain)
    return re.sub(_MARKUP, lambda mark: f"&#{ord(mark[0])};", plain)


def data_checks(observations: Observations, provenance: Provenance, warnings: Sequence[str]) -> str:
    sources = [(read.source, f"{read.files:,}", f"{read.rows:,}") for read in provenance.sources]
    calendar = observations.calendar
    return _parts(
        f"{observations.series:,} series x {observations.periods} {calendar.period}s, from "
        f"{calendar.start} until {observations.as_of}. The history passed its checks"
        + (f", with {len(warnings)} warning(s)." if warnings else "."),
        _bullets(warnings),
        _table(("Source", "Files", "Rows"), sources),
    )


def recovered_by_series(demand: pd.DataFrame) -> pd.DataFrame:
    """From a table of corrected demand, what `demand_recovered` needs of it."""
    hidden = (demand.demand - demand.units.fillna(0)) * demand.censored
    amounts = demand.assign(hidden=hidden).groupby(KEY, sort=False)
    return amounts[["censored", "hidden", "units"]].sum()


def demand_recovered(series: pd.DataFrame, period: str) -> str:
    sold = series.units.sum()
    hidden = series.hidden.sum()
    if not series.censored.any():
        return f"No {period} is known to have been out of stock, so sales count as demand."
    worst = series[series.censored > 0][["censored", "hidden"]].nlargest(_ROWS, "hidden")
    return _parts(
        f"{series.censored.sum():,} out-of-stock {period}s hid about {hidden:,.0f} units: "
        f"{hidden / max(sold + hidden, 1e-9):.1%} of demand.",
        _table(
            ("SKU", "Location", f"{period.title()}s out", "Units hidden"),
            [(*key, f"{count:,}", f"{units:,.0f}") for key, count, units in worst.itertuples()],
            names=2,
        ),
    )


def price_response(response: PriceResponse) -> str:
    series = response.series
    known = series[series.lacks == ""]
    without = series.lacks[series.lacks != ""].value_counts()
    usual = (
        f" Their median elasticity is {known.elasticity.median():.2f}, and the median standard "
        f"error {known.standard_error.median():.2f}."
        if len(known)
        else ""
    )
    groups = [(", ".join(group[:8]), len(group)) for group in response.groups[:_ROWS]]
    return _parts(
        f"{len(known):,} of {len(series):,} series have evidence to set a price by.{usual}",
        _table(("Keeps its price because", "Series"), [(x, f"{n:,}") for x, n in without.items()]),
        _table(("Related products", "SKUs"), groups),
    )


def price_tables(found: PriceTables, period: str) -> str:
    planned = found.planned
    rows = [
        (
            *(line.sku, line.location, f"{line.order_quantity:,.0f}", f"{line.reorder_point:,.0f}"),
            *(f"{line.fixed_price:.2f}", f"{line.gain:+,.2f}"),
        )
        for line in planned[:_ROWS].itertuples()
    ]
    return _parts(
        f"{len(planned):,} of {len(found.series):,} series get a price table. Their modelled gain "
        f"over fixed prices is {planned.gain.sum():+,.2f} a {period}.",
        _table(("SKU", "Location", "Order", "At a stock of", "Fixed price", "Gain"), rows, 2),
        "\n- ".join(["It assumes:", *found.assumptions]),
    )


def forecast_accuracy(accuracy: Accuracy | None, importance: dict[str, float]) -> str:
    if accuracy is None:
        return "Nothing sold in the held-out periods, so the forecast could not be scored."
    coverage = [(f"{float(level):.0%}", f"{met:.1%}") for level, met in accuracy.coverage.items()]
    features = sorted(importance.items(), key=lambda item: -item[1])[:8]
    return _parts(
        f"On the held-out periods the forecast missed by **{accuracy.wape:.1%}** of demand, "
        f"against {accuracy.seasonal_naive_wape:.1%} for seasonal naive. Its bias was "
        f"{accuracy.bias:+.1%}.",
        _table(("Quantile", "Demand that fell below it"), coverage),
        _table(("Feature", "Share of the gain"), [(name, f"{x:.1%}") for name, x in features]),
    )


def policy_table(policies: dict[str, PolicyTotals], champion: str, split: SplitGain | None) -> str:
    ranked = dict(sorted(policies.items(), key=lambda item: -item[1].reward))
    best = max(each.reward for each in ranked.values())
    gaps = {name: best - each.reward for name, each in ranked.items() if name != "oracle"}
    chart = render("gaps.svg", gaps=gaps, widest=max(*gaps.values(), 1e-9), champion=champion)
    rows = [
        (
            f"{name} (champion)" if name == champion != CHAMPION else name,
            *(f"{each.reward:,.0f}", f"{each.share_of_oracle:.1%}"),
            *(f"{each.fill_rate:.1%}", f"{each.average_stock:,.0f}"),
            *(f"{x:.1%}" for x in each.by_channel),
        )
        for name, each in ranked.items()
    ]
    headings = ("Policy", "Reward", "Of the oracle", "Fill rate", "Average stock")
    return _parts(
        _table((*headings, "Fill online", "Fill in store")[: len(rows[0])], rows),
        "\n- ".join(["The champion's gain over the simple rule:", *split.lines]) if split else "",
        f"![Reward short of the oracle](data:image/svg+xml;base64,"
        f"{base64.b64encode(chart.encode()).decode()})",
    )


def champion_decision(promotion: PromotionDecision, champion: str, reality: Reality | None) -> str:
    outcome = "is the new champion" if promotion.promoted else "is not promoted"
    return _parts(
        f"**This run's {text(promotion.challenger)} {outcome}.** {text(promotion.reason)}",
        f"The orders are by {text(champion)}."
        + (
            f" The champion until now: run {text(promotion.incumbent)}."
            if promotion.incumbent
            else ""
        ),
        text(reality or NO_REALITY),
    )


def largest_orders(orders: pd.DataFrame, warnings: Sequence[str]) -> str:
    lines = orders[orders.order_quantity > 0]
    lines = lines.assign(spend=lines.order_quantity * lines.unit_cost)
    spend = f", for {lines.spend.sum():,.0f}" if lines.spend.any() else ""
    flagged = orders[orders["flags"] != ""].sort_values("order_quantity", ascending=False)
    to_check = [
        (line.sku, line.location, in_words(line.flags), f"{line.order_quantity:,}")
        for line in flagged[:_ROWS].itertuples()
    ]
    rows = [
        (
            *(line.sku, line.location, f"{line.order_quantity:,}", f"{line.spend:,.2f}"),
            *(f"{line.on_hand:,.0f}", f"{line.on_order:,.0f}", f"{line.forecast:,.1f}"),
        )
        for line in lines.nlargest(_ROWS, ["spend", "order_quantity"]).itertuples()
    ]
    return _parts(
        f"{lines.order_quantity.sum():,} units on {len(lines):,} of {len(orders):,} lines{spend}.",
        _bullets(warnings),
        _table(("SKU", "Location", f"Check first ({len(flagged):,} lines)", "Order"), to_check, 3),
        _table(("SKU", "Location", "Order", "Spend", "On hand", "On order", "Forecast"), rows, 2),
    )


def backfill_result(catalog: CatalogResult) -> str:
    if catalog.error:
        return f"**{text(catalog.name)} failed.** {text(catalog.error)}"
    dates = [(d.date, d.champion, "reused" if d.reused else "trained") for d in catalog.dates]
    versus = catalog.retailer and (
        f"Against what you did, on {catalog.retailer.series:,} series at your prices: "
        f"{catalog.retailer.gain}."
    )
    return _parts(
        f"**{text(catalog.name)}**: {catalog.series:,} series over {catalog.periods} "
        f"{catalog.period}s. {versus or ''}",
        policy_table(catalog.policies, CHAMPION, catalog.split_gain),
        _table(("Date", "Champion", "Models"), dates, names=3),
    )


def _table(headings: Sequence[str], rows: Sequence[Sequence[object]], names: int = 1) -> str:
    """The first `names` columns are aligned left, the others right."""
    rule = [":--"] * names + ["--:"] * (len(headings) - names)
    lines = [headings, rule, *([text(cell) for cell in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) if rows else ""


def _bullets(warnings: Iterable[str]) -> str:
    return "\n".join(f"- **Warning:** {text(warning)}" for warning in warnings)


def _parts(*parts: str) -> str:
    return "\n\n".join(part for part in parts if part)
