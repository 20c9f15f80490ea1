"""Tonight's orders and prices: the champion's decision on the newest data."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from ..config import NO_LIMITS, Limits, Pricing
from ..errors import InputError
from ..forecast.features import choose_layout
from ..forecast.model import Forecasts, borrowers
from ..ingest.history import History
from ..policies.champion import Champion
from ..policies.policy import Policy
from ..sharding import Mapper, gather, in_shards, take
from ..simulate.suppliers import learn_suppliers
from ..simulate.timeline import horizons_needed
from ..uncensor.correction import Seen, see_nightly
from .decision import Question, decide_shard
from .limits import LimitUse
from .prices import price_warnings
from .trials import trial_warnings


@dataclass(frozen=True)
class Tonight:
    orders: pd.DataFrame
    forecasts: Forecasts
    warnings: list[str]
    period_total: float
    """Units: tonight's, and those already ordered in this period."""
    prices: pd.DataFrame | None = None
    """With pricing: the price review's lines, with the `price` that was decided."""
    limits: dict[str, LimitUse] = field(default_factory=dict)

    @property
    def price_changes(self) -> int:
        lines = self.prices
        return 0 if lines is None else int((lines.price != lines.current_price).sum())


def decide_tonight(
    history: History,
    champion: Champion,
    policy: Policy,
    pricing: Pricing,
    limits: Limits = NO_LIMITS,
    nightly: Seen | None = None,
    mapper: Mapper = map,
) -> Tonight:
    """`nightly` is the history under the champion's correction, if that is at hand."""
    period = history.calendar.period
    if period != champion.period:
        raise InputError(
            f'The champion decides by the {champion.period}, but period = "{period}". '
            "Run `backstock retrain`."
        )
    suppliers = learn_suppliers(history)
    horizons = horizons_needed(history, suppliers.lead_time)
    nightly = nightly or see_nightly(history, champion.correction, mapper)
    forecasts = champion.model.forecast(history, nightly.seen, horizons, mapper)
    last_sale = int(np.flatnonzero((history.units > 0).any(axis=0)).max(initial=-1)) + 1

    def question(rows: np.ndarray) -> Question:
        return Question(
            replace(history.take(rows), orders=history.orders_of(rows)),
            take(nightly, rows),
            replace(take(forecasts, rows), series=np.arange(len(rows))),
            take(suppliers, rows),
            last_sale,
        )

    related = [response.over(history).group] if (response := champion.model.response) else []
    shards = [np.arange(history.series)] if limits.given else history.shards(*related)
    work = partial(decide_shard, champion, policy, pricing, limits)
    answers = list(in_shards(work, question, shards, mapper))

    def joined(table: str) -> pd.DataFrame:
        return pd.concat(getattr(x, table).set_axis(rows) for rows, x in answers).sort_index()

    orders, remarks, first = joined("orders"), joined("remarks"), answers[0][1]
    prices = None if first.prices is None else joined("prices")
    warnings = _warnings(history, champion, remarks, horizons) + first.limited.warnings
    if prices is not None:
        warnings += price_warnings(prices) + trial_warnings(history, pricing.ucb_ssp, policy)
    elif pricing.enabled:
        warnings.append("The champion was trained without pricing, so all prices stay. Retrain.")
    made = ((rows, replace(answer.forecasts, series=rows)) for rows, answer in answers)
    total = float(orders.order_quantity.sum() + remarks.placed_now.sum())
    return Tonight(
        orders, gather(made, history.series), warnings, total, prices, first.limited.uses
    )


def _warnings(
    history: History, champion: Champion, remarks: pd.DataFrame, horizons: int
) -> list[str]:
    trained, now = champion.model.layout, choose_layout(history, None)
    lost = sorted(set(trained.fields) - set(now.fields))
    planned = [(trained.price_reach, now.price_reach), (trained.promo_reach, now.promo_reach)]
    age = history.periods - history.calendar.index(champion.as_of)
    stated = history.products.lead_time.to_numpy()
    unlike = np.abs(remarks.mean_lead_time.to_numpy() - stated) > np.maximum(1, stated / 2)
    warnings = {
        f"For {unlike.sum()} series, such as {history.name(unlike.argmax())}, past deliveries took "
        "far longer or shorter than lead_time says, and the deliveries count. If the terms have "
        "changed, leave the older purchase orders out.": unlike.any(),
        f"For {borrowers(history).sum()} series with no sales yet, the order follows the rest of "
        "the category. Mark any that are not new as discontinued.": borrowers(history).any(),
        f"Open orders are past due for {(remarks.overdue > 0).sum()} series. They count as "
        "coming: close any that will never arrive.": remarks.overdue.any(),
        f"The champion learnt from sales up to {champion.as_of}, later than this date. Retrain "
        "with the same --as-of for orders that owe nothing to hindsight.": age < 0,
        f"The champion was trained on {champion.as_of}, over half a year of sales ago. "
        "Retrain, or promote a newer run.": age > history.calendar.weeks(26),
        f"The champion learnt from {' and '.join(lost)}, which the history now lacks. "
        "Retrain.": bool(lost),
        "The champion learnt from two channels, which the history no longer tells apart, so "
        "nothing is reserved online. Retrain.": bool(champion.model.shares)
        > bool(history.channels),
        "The champion was trained on one channel, and splits the stock by a rule. Retrain.": (
            bool(champion.model.shares) < bool(history.channels)
        ),
        "Planned prices or promotions reach further than when the champion was trained. "
        "To use them all, retrain, or promote a newer run.": any(
            then < min(ahead, horizons) for then, ahead in planned
        ),
        "Lead times or review periods are longer than any that the champion learnt. "
        "Retrain.": horizons > champion.model.horizons,
        f"For {remarks.loses_online.sum():,} series shipping costs more than an online sale earns, "
        "so the balanced split reserves nothing. Their orders still allow for online demand. Check "
        "shipping_cost.": remarks.loses_online.any(),
    }
    return [warning for warning, applies in warnings.items() if applies]
