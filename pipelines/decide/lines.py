"""What is true of each order line tonight, whatever the policy decides."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..data.catalog import KEY
from ..data.inventory import Inventory
from ..data.sales_history import SalesHistory
from ..data.shardable import ShardableHistory
from ..demand.censoring.evidence import gather_evidence
from ..demand.forecast.ended import silence
from ..demand.forecast.forecasts import Forecasts
from ..model.shard_builder import ShardOutlookBuilder
from ..policies.rules.lots import order_lot, worth_stocking
from ..simulate.outlook import Outlook
from ..supply.open_orders import OpenOrders

DORMANT_WEEKS = 26

ORDER_COLUMNS = [
    *KEY,
    "order_quantity",
    "price",
    "on_hand",
    "on_order",
    "forecast",
    "reason",
    "supplier",
    "unit_cost",
]
"""The columns of every orders.csv, but for its flags."""


@dataclass(frozen=True, kw_only=True)
class SaleStatus:
    """Per series: whether it is still being sold."""

    launched: np.ndarray
    """It has been on sale, or is new and borrows its category's forecast."""
    dormant: np.ndarray
    """It has been unrecorded or out of stock for half a year, while others sold."""
    ended: np.ndarray
    """It has stopped selling."""
    silence: np.ndarray
    """The periods since its last sale, if they are too many to be chance; else 0."""
    off_sale: np.ndarray
    """It is dormant, ended, discontinued or set aside, and gets no order."""


def end_of_sales(history: ShardableHistory) -> int:
    """Return the period after the last in which anything in the catalog sold."""
    end = 0
    for _, observations in history.observed():
        periods_with_sales = np.flatnonzero((observations.units > 0).any(axis=0))
        end = max(end, int(periods_with_sales.max(initial=-1)) + 1)
        if end == history.periods:
            break
    return end


def sale_status(
    builder: ShardOutlookBuilder, inventory: Inventory, forecasts: Forecasts, sales_end: int
) -> SaleStatus:
    """Find which series are still being sold.

    `sales_end` is the whole catalog's `end_of_sales`.
    """
    assert forecasts.cold_start is not None
    history = builder.history
    observations = history.observations
    products = history.catalog.products
    first = max(sales_end - history.calendar.weeks(DORMANT_WEEKS), 0)
    has_evidence = gather_evidence(observations).informative[:, first:].any(axis=1)
    dormant = ~has_evidence & (observations.launch < first) & (inventory.stock == 0)
    ended = builder.ended[:, -1]
    withdrawn = (products.discontinued | (products.set_aside != "")).to_numpy()
    return SaleStatus(
        launched=(observations.launch < history.periods) | forecasts.cold_start,
        dormant=dormant,
        ended=ended,
        silence=silence(observations)[:, -1],
        off_sale=withdrawn | dormant | ended,
    )


def order_facts(
    history: SalesHistory,
    inventory: Inventory,
    outlook: Outlook,
    status: SaleStatus,
    supply: OpenOrders,
) -> pd.DataFrame:
    """Return a row per series: its product, stock, supply and forecast, for its reason to quote.

    `demand` is the forecast until the next delivery, which is `cycle` periods away. `silent_for` is
    the periods since an ended series last sold, and 0 for any other.
    """
    terms = outlook.terms
    mean, _ = outlook.demand_until_next_delivery()
    demand = mean[:, :, 0]
    cycle = terms.mean_lead_time + terms.review_period
    rate = demand / cycle[:, None]
    lot = order_lot(outlook, rate, 1.0)
    return history.catalog.products.assign(
        on_hand=inventory.stock,
        on_order=supply.total.round(3),
        forecast=(outlook.mean[:, 0, 0].double().numpy() * status.launched).round(3),
        launched=status.launched,
        has_sold=(history.observations.units > 0).any(axis=1),
        underage=outlook.underage[:, 0].numpy(),
        expected_price=outlook.price[:, 0].numpy(),
        expected_cost=outlook.unit_cost[:, 0].numpy(),
        demand=demand[:, 0].numpy(),
        cycle=cycle.numpy(),
        dormant=status.dormant,
        silent_for=np.where(status.ended, status.silence, 0),
        lot=lot[:, 0].numpy(),
        worth_stocking=worth_stocking(outlook, rate, lot)[:, 0].numpy(),
        fill_rate=terms.fill_rate.numpy(),
        placed_now=supply.placed_now,
        later=supply.later,
        overdue=supply.overdue,
    )
