"""The parts of an outlook, apart from its prices. `shard_builder.py` is their only caller."""

import numpy as np
import pandas as pd
import torch

from ..core.tensors import as_float_tensor
from ..core.trailing import ratio
from ..data.sales_history import SalesHistory
from ..demand.censoring.demand import PointInTimeDemand
from ..demand.forecast.forecasts import Forecasts
from ..demand.forecast.model import DemandModel
from ..demand.forecast.online_share import ShareModel
from ..demand.forecast.plans import effective_values, usual_price
from ..simulate.channels import CHANNEL_LOOKBACK, ChannelOutlook
from ..simulate.outlook import LOOKBACK, Outlook
from ..supply.model import SupplyModel
from ..supply.terms import Terms
from .expected_price import expected_price


def build_outlook(
    history: SalesHistory,
    demand: PointInTimeDemand,
    model: DemandModel,
    supply: SupplyModel,
    forecasts: Forecasts,
    origins: np.ndarray,
    ended: np.ndarray,
) -> Outlook:
    """The outlook of the forecasts' series at the retailer's prices, with every period a review.

    `ended` is `has_ended` of the history.
    """
    series = forecasts.series
    is_all = np.array_equal(series, np.arange(history.series))
    chosen = history if is_all else history.take(series)
    products = chosen.catalog.products
    channels = _channels(history, demand, model.share_model or ShareModel(), series, origins)
    terms = _terms(products, supply, series, two_channels=channels is not None)
    unit_cost = known_unit_cost(chosen, origins)
    usual = usual_price(chosen)
    price = expected_price(chosen, model.schema, forecasts, origins, terms, unit_cost, usual)
    underage = price - unit_cost + products.stockout_cost.fillna(0.0).to_numpy()[:, None]
    if channels is not None:
        online_only = (channels.share == 1).numpy()
        underage -= products.shipping_cost.to_numpy()[:, None] * online_only
    on_sale = origins > chosen.observations.launch[:, None]
    if forecasts.cold_start is not None:
        on_sale |= forecasts.cold_start[:, None]
    on_sale &= ~ended[np.ix_(series, origins)]
    return Outlook(
        terms=terms,
        past=as_float_tensor(_past(chosen, demand.units[series], forecasts.level, usual, origins)),
        mean=as_float_tensor(forecasts.mean[:, : len(origins)]),
        variance=as_float_tensor(forecasts.variance[:, : len(origins)]),
        correlation=forecasts.correlation,
        price=as_float_tensor(price),
        unit_cost=as_float_tensor(unit_cost),
        may_order=torch.as_tensor(on_sale & (underage > 0)),
        channels=channels,
    )


def known_unit_cost(history: SalesHistory, origins: np.ndarray) -> np.ndarray:
    """Series x `origins`: the last period's unit cost, and tonight the one that is planned."""
    periods = np.where(origins == history.periods, origins, origins - 1)
    unit_cost = effective_values(history, "unit_cost", history.periods + 1)
    return np.where(periods >= 0, unit_cost[:, periods], 0.0)


def _terms(
    products: pd.DataFrame, supply: SupplyModel, series: np.ndarray, *, two_channels: bool
) -> Terms:
    """The terms of `series`, whose rows of the catalog are `products`."""
    in_store = np.zeros(len(products))
    fulfilment_cost = [products.shipping_cost, in_store] if two_channels else [in_store]
    has_max_order = products.max_order.notna().any()
    return Terms(
        holding_cost=as_float_tensor(products.holding_cost),
        stockout_cost=as_float_tensor(products.stockout_cost.fillna(0.0)),
        order_cost=as_float_tensor(products.order_cost),
        fulfilment_cost=as_float_tensor(np.column_stack(fulfilment_cost)),
        review_period=as_float_tensor(products.review_period),
        pack_size=as_float_tensor(products.pack_size),
        min_order=as_float_tensor(products.min_order),
        max_stock=as_float_tensor(products.max_stock.fillna(np.inf)),
        max_order=as_float_tensor(products.max_order.fillna(np.inf)) if has_max_order else None,
        volume=as_float_tensor(products.volume.fillna(0.0)),
        lead_time_pmf=as_float_tensor(supply.lead_time_pmf[series]),
        head_start=as_float_tensor(supply.head_start[series]) if supply.head_start.any() else None,
        fill_outcomes=as_float_tensor(supply.fill_outcomes[series]),
    )


def _channels(
    history: SalesHistory,
    demand: PointInTimeDemand,
    model: ShareModel,
    series: np.ndarray,
    origins: np.ndarray,
) -> ChannelOutlook | None:
    """`Outlook.channels` for those series and origins; None if the history has one channel."""
    if not history.observations.channels:
        return None
    shares = model.predict(history, demand)
    cells = np.ix_(series, origins)
    price = np.nan_to_num(_relative_price(history, usual_price(history), slice(0, history.periods)))
    past = np.stack([*(channel.units for channel in demand.channels), price], axis=2)[series]
    before_history = np.broadcast_to([np.nan, np.nan, 0.0], (len(series), CHANNEL_LOOKBACK + 1, 3))
    past = np.concatenate([before_history, past], axis=1)
    return ChannelOutlook(
        share=as_float_tensor(shares.forecast[cells]),
        usual_share=as_float_tensor(shares.usual[cells]),
        dispersion=(1.0, model.scatter),
        past=as_float_tensor(past[:, origins[0] : CHANNEL_LOOKBACK + origins[-1] + 1]),
    )


def _relative_price(history: SalesHistory, usual: np.ndarray, periods: slice) -> np.ndarray:
    """Series x `periods`: the log of the price over the `usual` one, on a scale of about 1."""
    price = ratio(effective_values(history, "price", periods.stop)[:, periods], usual[:, periods])
    return np.log(price.clip(0.2, 5)) * 3


def _past(
    history: SalesHistory,
    demand: np.ndarray,
    level: np.ndarray,
    usual: np.ndarray,
    origins: np.ndarray,
) -> np.ndarray:
    """`Outlook.past`, from the series' point-in-time `demand` and at every origin its `level`
    and the `usual` price."""
    first = origins[0] - LOOKBACK - 1
    periods = slice(max(first, 0), origins[-1])
    demand = demand[:, periods]
    level_before = level[:, periods]
    level_after = level[:, 1:][:, periods]
    promo = history.observations.promo
    features = [
        np.log((demand + 0.5) / (level_before + 0.5)),
        demand == 0,
        ~np.isnan(demand),
        np.log(level_after / level_before) * 3,
        _relative_price(history, usual, periods),
        np.zeros_like(demand) if promo is None else promo[:, periods].clip(0, 1),
    ]
    past = np.nan_to_num(np.stack(features, axis=2, dtype=np.float32), copy=False).clip(-3, 3)
    return np.pad(past, ((0, 0), (max(-first, 0), 0), (0, 0)))
