"""What would improve the orders."""

from ..core.config import Config
from ..data.history import History


def advise(config: Config, history: History) -> list[str]:
    products = history.catalog.products
    period = history.calendar.period
    stock_record = (
        history.observations.on_hand,
        history.observations.in_stock,
        history.observations.views_in_stock,
    )
    plans = [x for x in (history.observations.price, history.observations.promo) if x is not None]
    advice = {
        "Give holding_cost and lead_time: a retrain needs them.": (
            products[["holding_cost", "lead_time"]].isna().any(axis=None)
        ),
        "Add on_hand or in_stock to the history. Without them, stock-outs can only be guessed "
        "from runs of zeros.": all(field is None for field in stock_record),
        "Add past purchase orders with their delivery dates, to learn how late suppliers are.": (
            history.provenance.deliveries.pairs == 0
        ),
        "Give open orders in [purchase_orders]: what is not listed is ordered again.": (
            config.purchase_orders is None and history.inventory.orders.empty
        ),
        "Give price and unit_cost, so that stock goes where it earns most.": (
            history.observations.price is None and products.price.isna().all()
        ),
        "Add future rows with planned prices and promotions; the forecast cannot foresee them.": (
            bool(plans) and all(field.shape[1] == history.periods for field in plans)
        ),
        "Give each product a category, to share seasons and to launch new products.": (
            history.series > 1 and (products.category == "").all()
        ),
        f"Export two years or more, to learn the seasons; there are {history.periods} {period}s.": (
            history.periods < 2 * history.calendar.per_year
        ),
        'Name your country with [forecast] holidays = "...".': (
            period == "day" and config.forecast.holidays is None
        ),
    }
    return [sentence for sentence, applies in advice.items() if applies]
