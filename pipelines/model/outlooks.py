"""History and its forecasts, turned into an outlook or a scenario."""

from dataclasses import fields, replace

import numpy as np
import torch
from torch import Tensor

from ..core.trailing import lagged, ratio
from ..data.sales_history import SalesHistory
from ..demand.censoring.demand import DemandEstimate, PointInTimeDemand, SmoothedDemand
from ..demand.forecast.ended import has_ended
from ..demand.forecast.model import DemandModel, Forecasts
from ..demand.forecast.online_share import ShareModel
from ..demand.forecast.plans import in_force, usual_price
from ..simulate.channels import RECALL, ChannelOutlook
from ..simulate.outlook import MEMORY, Outlook, Terms
from ..simulate.scenario import Replayed, Scenario
from ..supply.lead_times import SupplyModel
from .expected_price import expected_price


def build_outlook(
    history: SalesHistory,
    point_in_time: PointInTimeDemand,
    forecasts: Forecasts,
    model: DemandModel,
    suppliers: SupplyModel,
    stop: int,
) -> Outlook:
    """From the forecasts' first origin to before `stop`. Every period counts as a review."""
    series = forecasts.series
    first = forecasts.first
    layout = model.layout
    products = history.catalog.products.iloc[series]
    origins = np.arange(first, stop)
    rules = products.fillna({"max_stock": np.inf, "max_order": np.inf, "stockout_cost": 0.0})
    terms = Terms(
        backlog=False,
        stockout_share=0.0,
        shipping_cost=_tensor(rules.shipping_cost) if history.observations.channels else None,
        max_order=_tensor(rules.max_order) if products.max_order.notna().any() else None,
        volume=_tensor(rules.volume.fillna(0.0)),
        lead_time=_tensor(suppliers.lead_time[series]),
        head_start=_tensor(suppliers.head_start[series]) if suppliers.head_start.any() else None,
        fill=_tensor(suppliers.fill[series]),
        **{f.name: _tensor(rules[f.name]) for f in fields(Terms)[:7]},
    )
    unit_cost = lagged(in_force(history, "unit_cost", history.periods + 1), 1, 0.0)[series]
    if stop > history.periods:
        unit_cost[:, -1] = in_force(history, "unit_cost", stop)[series, -1]
    cost = unit_cost[:, origins]
    own = history.take(series)
    price = expected_price(own, layout, forecasts, origins, terms, cost)
    margin = price - cost + rules.stockout_cost.to_numpy()[:, None]
    channels = _channels(history, point_in_time, model.shares or ShareModel(), series, origins)
    if channels is not None:
        margin -= rules.shipping_cost.to_numpy()[:, None] * (channels.share == 1).numpy()
    on_sale = origins > history.observations.launch[series, None]
    if forecasts.borrowed is not None:
        on_sale |= forecasts.borrowed[:, None]
    on_sale &= ~has_ended(own)[:, origins]
    return Outlook(
        terms=terms,
        past=_tensor(_past(history, point_in_time, forecasts, stop)),
        mean=_tensor(forecasts.mean[:, : len(origins)]),
        variance=_tensor(forecasts.variance[:, : len(origins)]),
        correlation=forecasts.correlation,
        price=_tensor(price),
        unit_cost=_tensor(cost),
        may_order=torch.as_tensor(on_sale & (margin > 0)),
        channels=channels,
    )


def build_scenario(
    history: SalesHistory, demand: SmoothedDemand, forecasts: Forecasts, outlook: Outlook
) -> Scenario:
    """Reviews fall every review period. A new series' demand counts once an order can meet it."""
    series = forecasts.series
    terms = outlook.terms
    periods = np.arange(forecasts.first, forecasts.first + outlook.periods)
    cells = np.ix_(series, periods)
    age = torch.as_tensor(periods - history.observations.launch[series, None] - 1)
    reachable = (age >= terms.usual_lead_time).numpy()
    since = age % terms.review_period[:, None]
    on_hand = (
        np.full_like(history.observations.units, np.nan)
        if history.observations.on_hand is None
        else history.observations.on_hand
    )

    def replayed(part: DemandEstimate) -> Replayed:
        missed = part.lost_sales[cells]
        return Replayed(
            part.sales[cells] * reachable, replace(missed, mean=missed.mean * reachable)
        )

    whole = replayed(demand)
    wait = terms.review_period[:, None] - since
    return Scenario(
        members=series,
        outlook=replace(outlook, may_order=outlook.may_order & (since == 0), until_review=wait),
        sales=whole.sales,
        missed=whole.missed,
        channels=tuple(map(replayed, demand.channels)),
        price=_tensor(in_force(history, "price", history.periods)[cells]),
        unit_cost=_tensor(in_force(history, "unit_cost", history.periods)[cells]),
        on_hand=_tensor(lagged(on_hand, 1)[cells]),
    )


def _channels(
    history: SalesHistory,
    point_in_time: PointInTimeDemand,
    model: ShareModel,
    series: np.ndarray,
    origins: np.ndarray,
) -> ChannelOutlook | None:
    if not history.observations.channels:
        return None
    shares = model.predict(history, point_in_time)
    cells = np.ix_(series, origins)
    price = np.nan_to_num(_relative_price(history))
    past = np.stack([*(each.units for each in point_in_time.channels), price], axis=2)[series]
    unseen = np.broadcast_to([np.nan, np.nan, 0.0], (len(series), RECALL + 1, 3))
    past = np.concatenate([unseen, past], axis=1)[:, origins[0] : RECALL + origins[-1] + 1]
    return ChannelOutlook(
        _tensor(shares.coming[cells]),
        _tensor(shares.usual[cells]),
        (1.0, model.scatter),
        _tensor(past),
    )


def _relative_price(history: SalesHistory) -> np.ndarray:
    """Series x periods, on a scale of about 1."""
    price = ratio(in_force(history, "price", history.periods), usual_price(history)[:, :-1])
    return np.log(price.clip(0.2, 5)) * 3


def _past(
    history: SalesHistory, point_in_time: PointInTimeDemand, forecasts: Forecasts, stop: int
) -> np.ndarray:
    """Series x (MEMORY + origins) x channels; an origin's entry describes the period before it."""
    series = forecasts.series
    first = forecasts.first - MEMORY - 1
    periods = slice(max(first, 0), stop - 1)
    demand = point_in_time.units[series, periods]
    level = forecasts.level
    before = level[:, periods]
    after = level[:, 1:][:, periods]
    promo = (
        np.zeros_like(demand)
        if history.observations.promo is None
        else history.observations.promo[series, periods]
    )
    channels = [
        np.log((demand + 0.5) / (before + 0.5)),
        demand == 0,
        ~np.isnan(demand),
        np.log(after / before) * 3,
        _relative_price(history.take(series))[:, periods],
        promo.clip(0, 1),
    ]
    past = np.nan_to_num(np.stack(channels, axis=2, dtype=np.float32), copy=False).clip(-3, 3)
    return np.pad(past, ((0, 0), (max(-first, 0), 0), (0, 0)))


def _tensor(values: np.ndarray) -> Tensor:
    return torch.from_numpy(np.array(values, np.float32))
