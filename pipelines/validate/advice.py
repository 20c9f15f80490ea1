"""Advice on the data and the settings that would improve the orders."""

from ..core.config import Config
from ..data.shardable import ShardableHistory


def advise(config: Config, history: ShardableHistory) -> list[str]:
    """Return a sentence for each thing that the retailer could add."""
    products = history.catalog.products
    observations = history.outline
    period = history.calendar.period
    stock_records = (observations.on_hand, observations.in_stock, observations.views_in_stock)
    plannable = [field for field in (observations.price, observations.promo) if field is not None]

    advice = []
    if products[["holding_cost", "lead_time"]].isna().any(axis=None):
        advice.append("Give holding_cost and lead_time: a retrain needs them.")
    if all(record is None for record in stock_records):
        advice.append(
            "Add on_hand or in_stock to the history. Without them, stock-outs can only be guessed "
            "from runs of zeros."
        )
    if history.provenance.deliveries.pairs == 0:
        advice.append(
            "Add past purchase orders with their delivery dates, to learn how late suppliers are."
        )
    if config.purchase_orders is None and all(
        part.orders.empty for _, part in history.inventories()
    ):
        advice.append("Give open orders in [purchase_orders]: what is not listed is ordered again.")
    if observations.price is None and products.price.isna().all():
        advice.append("Give price and unit_cost, so that stock goes where it earns most.")
    if plannable and all(field.shape[1] == history.periods for field in plannable):
        advice.append(
            "Add future rows with planned prices and promotions; the forecast cannot foresee them."
        )
    if history.series > 1 and (products.category == "").all():
        advice.append("Give each product a category, to share seasons and to launch new products.")
    if history.periods < 2 * history.calendar.per_year:
        advice.append(
            "Export two years or more, to learn the seasons; "
            f"there are {history.periods} {period}s."
        )
    if period == "day" and config.forecast.holidays is None:
        advice.append('Name your country with [forecast] holidays = "...".')
    return advice
