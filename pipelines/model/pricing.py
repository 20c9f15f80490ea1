"""The price side of an outlook and of a scenario, from a history and a price response."""

import numpy as np
import torch

from ..core.config_schema import PricingConfig
from ..core.tensors import as_float_tensor
from ..core.trailing import lagged
from ..data.sales_history import SalesHistory
from ..demand.censoring.demand import PointInTimeDemand
from ..demand.censoring.evidence import gather_evidence
from ..demand.elasticity.model import PriceEffects, plausible_prices
from ..demand.forecast.plans import effective_values, promoted
from ..demand.forecast.regular_prices import RegularPrices
from ..demand.forecast.schema import FeatureSchema
from ..simulate.markets.history import ElasticResponse
from ..simulate.outlook import Outlook
from ..simulate.pricing.elastic import PRICE_LOOKBACK, ElasticPricing, PriceHistory
from ..simulate.pricing.groups import ProductGroups
from ..simulate.pricing.guard_rails import GuardRails
from .outlooks import known_unit_cost

Cells = tuple[np.ndarray, ...]
"""A column of series and a row of periods, as `np.ix_` gives them."""
_LONG_AGO = 1e6
"""Periods: the age of a price that has never changed."""
_NO_CEILING = 1e13


def stated_range(
    cost: np.ndarray,
    settings: PricingConfig,
    margin: np.ndarray,
    least: np.ndarray,
    most: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest price under a product's own limits, which are NaN if not given.

    Without a unit cost the range is empty.
    """
    lowest = np.fmax(cost / (1 - np.nan_to_num(margin, nan=settings.min_margin)), least).clip(0.01)
    return lowest, np.fmin(np.where(cost > 0, _NO_CEILING, 0.0), most)


def price_range(
    history: SalesHistory, anchor: np.ndarray, settings: PricingConfig, origins: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Series x `origins`: the lowest and the highest price allowed.

    Unless `beyond_seen`, they are within the prices that had been charged by then.
    """
    products = history.catalog.products
    lowest, highest = stated_range(
        known_unit_cost(history, origins),
        settings,
        margin=products[["min_margin"]].to_numpy(),
        least=products[["min_price"]].to_numpy(),
        most=products[["max_price"]].to_numpy(),
    )
    if settings.beyond_seen:
        return lowest, highest
    seen = np.pad(plausible_prices(history, anchor), ((0, 0), (1, 0)), constant_values=np.nan)
    lowest_seen = np.fmin.accumulate(seen, axis=1)[:, origins]
    highest_seen = np.nan_to_num(np.fmax.accumulate(seen, axis=1)[:, origins])
    return np.fmax(lowest, lowest_seen), np.minimum(highest, highest_seen)


def elastic_pricing(
    history: SalesHistory,
    demand: PointInTimeDemand,
    schema: FeatureSchema,
    effects: PriceEffects,
    settings: PricingConfig,
    outlook: Outlook,
    cells: Cells,
) -> ElasticPricing:
    """What a policy may know of prices, for an outlook with those series and origins."""
    series = cells[0][:, 0]
    plan_horizon = schema.plan_horizon(history.observations)
    regular = RegularPrices(history, demand, outlook.mean.shape[2], plan_horizon)
    bounds = price_range(history, effects.anchor, settings, cells[1][0])
    lowest, highest = (bound[series] for bound in bounds)
    regular_price = regular.assumed_price(0)[cells]
    has_plans = regular.plan_horizon.price[:, None] > 0
    age = np.where(has_plans, regular.age, lagged(regular.age, 1, _LONG_AGO) + 1)
    has_evidence = effects.no_evidence_reason[series, None] == ""
    is_tonight = cells[1] == history.periods
    forecast_price, exposure = _until_next_delivery(outlook, regular, cells, is_tonight)
    return ElasticPricing(
        groups=ProductGroups.of(effects.group[series], effects.slot[series]),
        free=torch.tensor(has_evidence & (regular_price > 0) & (lowest <= highest)),
        forecast_price=torch.tensor(forecast_price),
        exposure=as_float_tensor(exposure),
        guard_rails=GuardRails(
            settings.max_change, settings.review_period, tuple(settings.endings)
        ),
        elasticity=as_float_tensor(effects.elasticity[series]),
        cross_elasticity=as_float_tensor(effects.cross[series]),
        lowest=torch.tensor(lowest),
        highest=torch.tensor(highest),
        regular_price=torch.tensor(regular_price),
        age=as_float_tensor(age[cells].clip(max=_LONG_AGO)),
        history=_price_history(history, demand, cells),
    )


def elastic_response(history: SalesHistory, effects: PriceEffects, cells: Cells) -> ElasticResponse:
    """How the simulated customers answer prices. An implausible price stands, as a promotion's."""
    series = cells[0][:, 0]
    implausible = np.isnan(plausible_prices(history, effects.anchor))
    stands = promoted(history.observations, history.periods) | implausible
    return ElasticResponse(
        groups=ProductGroups.of(effects.group[series], effects.slot[series]),
        elasticity=as_float_tensor(effects.elasticity[series]),
        standard_error=as_float_tensor(effects.standard_error[series]),
        cross_elasticity=as_float_tensor(effects.cross[series]),
        recorded_price=torch.tensor(effective_values(history, "price", history.periods)[cells]),
        promoted=torch.tensor(stands[cells]),
    )


def _until_next_delivery(
    outlook: Outlook, regular: RegularPrices, cells: Cells, is_tonight: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`PriceOutlook.forecast_price`, a geometric mean weighed by demand, and `exposure`."""
    present = regular.assumed_price(0)[cells]
    cycle = (outlook.terms.median_lead_time + outlook.terms.review_period[:, None]).numpy()
    total = np.zeros(present.shape)
    exposed = np.zeros(present.shape)
    log_price = np.zeros(present.shape)
    for horizon in range(outlook.mean.shape[2]):
        demand = outlook.mean[:, :, horizon].numpy() * (horizon < cycle)
        price = regular.assumed_price(horizon)[cells]
        # Tonight, a planned change of the regular price stands, as a promotion does.
        exposure = regular.exposure(horizon)[cells] * ~(is_tonight & (price != present))
        total += demand
        exposed += demand * exposure
        log_price += demand * exposure * np.log(price.clip(1e-9))
    mean_price = np.where(exposed > 0, np.exp(log_price / exposed.clip(1e-12)), present)
    return mean_price, exposed / total


def _price_history(history: SalesHistory, demand: PointInTimeDemand, cells: Cells) -> PriceHistory:
    """The retailer's prices and its corrected demand.

    Where only a sell-out is on record, it holds the sales. A learner corrects those by its own
    curve: that of the catalog would hide how much a markdown had brought.
    """
    series = cells[0][:, 0]
    origins = cells[1][0]
    evidence = gather_evidence(history.observations)
    sold_out = np.isnan(evidence.exposure)
    unknown = promoted(history.observations, history.periods) | np.isnan(demand.units)
    at_regular_price = np.select([unknown, sold_out], [np.nan, evidence.sales], demand.units)

    def with_lookback(values: np.ndarray) -> torch.Tensor:
        padded = np.pad(values[series], ((0, 0), (PRICE_LOOKBACK, 1)), constant_values=np.nan)
        return as_float_tensor(padded[:, origins[0] : PRICE_LOOKBACK + origins[-1] + 1])

    return PriceHistory(
        price=with_lookback(effective_values(history, "price", history.periods)),
        demand=with_lookback(at_regular_price),
        censored=with_lookback(sold_out.astype(float)) > 0,
    )
