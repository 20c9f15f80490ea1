"""Tonight's orders and prices: the champion's decision on the newest data."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from ..core.config import NO_LIMITS, Limits, Pricing
from ..core.errors import InputError
from ..core.flags import flag_column, remark_column, warnings_of
from ..core.sharding import Mapper, gather, in_shards, take
from ..data.history import History
from ..data.observations import Observations
from ..data.sales_history import SalesHistory
from ..demand.censoring.correction import point_in_time_demand
from ..demand.censoring.demand import PointInTimeDemand
from ..demand.forecast.features import FeatureSchema, choose_schema
from ..demand.forecast.model import Forecasts
from ..demand.forecast.plans import Reach
from ..model.bundle import ModelBundle
from ..model.time_split import horizons_needed
from ..policies.base import Policy
from ..supply.lead_times import fit_supply_model
from .decision import Question, decide_shard
from .flags import doubt_lines
from .limits import LimitUse
from .price_experiments import trial_warnings
from .prices import doubt_prices

_FEW_PLANS = 0.1
"""Of the series: so few plans may come and go without a word."""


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
    champion: ModelBundle,
    policy: Policy,
    pricing: Pricing,
    limits: Limits = NO_LIMITS,
    point_in_time: PointInTimeDemand | None = None,
    mapper: Mapper = map,
) -> Tonight:
    """`point_in_time` is the history under the champion's correction, if that is at hand."""
    period = history.calendar.period
    if period != champion.period:
        raise InputError(
            f'The champion decides by the {champion.period}, but period = "{period}". '
            "Run `backstock retrain`."
        )
    suppliers = fit_supply_model(history)
    horizons = horizons_needed(history.catalog, suppliers.lead_time)
    point_in_time = point_in_time or point_in_time_demand(
        history.sales, champion.correction, mapper
    )
    forecasts = champion.model.forecast(history.sales, point_in_time, horizons, mapper)
    last_sale = (
        int(np.flatnonzero((history.observations.units > 0).any(axis=0)).max(initial=-1)) + 1
    )

    def question(rows: np.ndarray) -> Question:
        return Question(
            history.sales.take(rows),
            history.inventory.take(rows),
            take(point_in_time, rows),
            replace(take(forecasts, rows), series=np.arange(len(rows))),
            take(suppliers, rows),
            last_sale,
        )

    related = (
        [response.over(history.catalog).group] if (response := champion.model.response) else []
    )
    shards = [np.arange(history.series)] if limits.given else history.sales.shards(*related)
    work = partial(decide_shard, champion, policy, pricing, limits)
    answers = list(in_shards(work, question, shards, mapper))

    def joined(table: str) -> pd.DataFrame:
        return pd.concat(getattr(x, table).set_axis(rows) for rows, x in answers).sort_index()

    orders = joined("orders")
    remarks = joined("remarks")
    first = answers[0][1]
    prices = None if first.prices is None else joined("prices")
    found = doubt_lines(history, orders.join(remarks))
    warnings = _doubt_champion(history.sales, champion, horizons) + first.limited.warnings
    if prices is not None:
        found += doubt_prices(prices)
        warnings += trial_warnings(history.catalog, pricing.ucb_ssp, policy)
    elif pricing.enabled:
        warnings.append("The champion was trained without pricing, so all prices stay. Retrain.")
    orders = orders.assign(
        reason=orders.reason + remark_column(history.provenance.findings, history.series),
        flags=flag_column([*history.provenance.findings, *found], history.series),
    )
    warnings += warnings_of(found)
    made = ((rows, replace(answer.forecasts, series=rows)) for rows, answer in answers)
    total = float(orders.order_quantity.sum() + remarks.placed_now.sum())
    return Tonight(
        orders, gather(made, history.series), warnings, total, prices, first.limited.uses
    )


def _doubt_champion(history: SalesHistory, champion: ModelBundle, horizons: int) -> list[str]:
    """Warnings of what has changed since it was trained."""
    trained = champion.model.layout
    warnings = []
    age = history.periods - history.calendar.index(champion.as_of)
    if age < 0:
        warnings.append(
            f"The champion learnt from sales up to {champion.as_of}, later than this date. Retrain "
            "with the same --as-of for orders that owe nothing to hindsight."
        )
    if age > history.calendar.weeks(26):
        warnings.append(
            f"The champion was trained on {champion.as_of}, over half a year of sales ago. "
            "Retrain, or promote a newer run."
        )
    if lost := sorted(set(trained.fields) - set(choose_schema(history, None).fields)):
        warnings.append(
            f"The champion learnt from {' and '.join(lost)}, which the history now lacks. Retrain."
        )
    if champion.model.shares and not history.observations.channels:
        warnings.append(
            "The champion learnt from two channels, which the history no longer tells apart, so "
            "nothing is reserved online. Retrain."
        )
    if history.observations.channels and not champion.model.shares:
        warnings.append(
            "The champion was trained on one channel, and splits the stock by a rule. Retrain."
        )
    if horizons > champion.model.horizons:
        warnings.append(
            "Lead times or review periods are longer than any that the champion learnt. Retrain."
        )
    return warnings + _doubt_plans(history.observations, trained, horizons)


def _doubt_plans(observations: Observations, trained: FeatureSchema, horizons: int) -> list[str]:
    reach = Reach.of(observations)
    warnings = []
    furthest = np.minimum([reach.price.max(), reach.promo.max()], horizons)
    if (furthest > [trained.price_reach, trained.promo_reach]).any():
        warnings.append(
            "Planned prices or promotions reach further than the champion can read. "
            "To use them all, retrain, or promote a newer run."
        )
    if trained.planned_share is None:
        if (trained.price_reach or trained.promo_reach) and not reach.planned_share:
            warnings.append(
                "The champion was trained with planned prices or promotions, and there are none "
                "now, so it expects no promotion. Add the future rows again, or retrain and "
                "promote that run."
            )
    elif reach.planned_share < trained.planned_share / 2 and trained.planned_share > _FEW_PLANS:
        warnings.append(
            f"{trained.planned_share:.0%} of the series had planned prices or promotions when the "
            f"champion was trained, and {reach.planned_share:.0%} have now. The others are "
            "forecast with their usual share of promotions. If plans are missing, add them."
        )
    return warnings
