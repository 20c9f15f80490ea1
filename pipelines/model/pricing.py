"""History, a price response and the guard rails, turned into the simulator's side of pricing."""

from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor

from ..core.config import Pricing as Settings
from ..core.trailing import lagged
from ..data.sales_history import SalesHistory
from ..demand.censoring.demand import PointInTimeDemand
from ..demand.censoring.evidence import gather_evidence
from ..demand.elasticity.model import PriceResponse, plausible_prices
from ..demand.forecast.features import FeatureSchema
from ..demand.forecast.plans import in_force, promoted
from ..demand.forecast.regular_prices import RegularPrices
from ..simulate.markets.history import Customers
from ..simulate.outlook import Outlook
from ..simulate.pricing.groups import ProductGroups
from ..simulate.pricing.guard_rails import GuardRails
from ..simulate.pricing.history import TRAIL, PriceHistory
from ..simulate.pricing.outlook import PriceOutlook
from ..simulate.scenario import Scenario

_LONG_AGO = 1e6
_DEAREST = 1e13


@dataclass(frozen=True)
class Repricing:
    """All that it takes to let policies set prices."""

    settings: Settings
    belief: PriceResponse
    """The policies'."""
    truth: PriceResponse
    """The simulated customers'."""


def stated_range(
    cost: np.ndarray, settings: Settings, margin: np.ndarray, least: np.ndarray, most: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest price under a product's own limits, which are NaN if not given."""
    low = np.fmax(cost / (1 - np.nan_to_num(margin, nan=settings.min_margin)), least).clip(0.01)
    return low, np.fmin(np.where(cost > 0, _DEAREST, 0.0), most)


def price_range(history: SalesHistory, anchor: np.ndarray, settings: Settings) -> np.ndarray:
    """The lowest and the highest price allowed: 2 x series x origins."""
    products = history.catalog.products
    origins = history.periods + 1
    cost = lagged(in_force(history, "unit_cost", origins), 1, 0.0)
    cost[:, -1] = in_force(history, "unit_cost", origins)[:, -1]
    limits = (products[[name]].to_numpy() for name in ("min_margin", "min_price", "max_price"))
    low, high = stated_range(cost, settings, *limits)
    if settings.beyond_seen:
        return np.stack([low, high])
    seen = np.pad(plausible_prices(history, anchor), ((0, 0), (1, 0)), constant_values=np.nan)
    lowest = np.fmin.accumulate(seen, axis=1)
    highest = np.fmax.accumulate(seen, axis=1)
    return np.stack([np.fmax(low, lowest), np.minimum(high, np.nan_to_num(highest))])


def with_pricing(
    outlook: Outlook,
    history: SalesHistory,
    point_in_time: PointInTimeDemand,
    layout: FeatureSchema,
    cells: tuple[np.ndarray, np.ndarray],
    repricing: Repricing,
) -> Outlook:
    """`cells` are the outlook's series and origins, from `np.ix_`."""
    series = cells[0][:, 0]
    horizons = outlook.mean.shape[2]
    settings = repricing.settings
    effects = repricing.belief.over(history.catalog)
    regular = RegularPrices(history, point_in_time, horizons, layout.reach(history.observations))
    low, high = (each[cells] for each in price_range(history, effects.anchor, settings))
    assumed = regular.assumed(0)
    tonight = cells[1] == history.periods
    planned = regular.reach.price[:, None] > 0
    age = np.where(planned, regular.age, lagged(regular.age, 1, _LONG_AGO) + 1)

    cycle = (outlook.terms.usual_lead_time + outlook.terms.review_period[:, None]).numpy()
    total, exposed, log_price = np.zeros((3, *low.shape))
    for horizon in range(horizons):
        mean = outlook.mean[:, :, horizon].numpy()
        price = regular.assumed(horizon)[cells]
        # Tonight, a planned change of the regular price stands, as a promotion does.
        ours = regular.exposure(horizon)[cells] * ~(tonight & (price != assumed[cells]))
        total += mean * (horizon < cycle)
        exposed += mean * (horizon < cycle) * ours
        log_price += mean * (horizon < cycle) * ours * np.log(price.clip(1e-9))
    ahead = np.where(exposed > 0, np.exp(log_price / exposed.clip(1e-12)), assumed[cells])
    pricing = PriceOutlook(
        rails=GuardRails(settings.max_change, settings.review_period, tuple(settings.endings)),
        related=ProductGroups.of(effects.group[series], effects.slot[series]),
        elasticity=_single(effects.elasticity[series]),
        cross=_single(effects.cross[series]),
        free=torch.tensor(
            (effects.lacks[series, None] == "") & (assumed[cells] > 0) & (low <= high)
        ),
        low=torch.tensor(low),
        high=torch.tensor(high),
        assumed=torch.tensor(assumed[cells]),
        age=_single(age[cells].clip(max=_LONG_AGO)),
        ahead=torch.tensor(ahead),
        exposure=_single(exposed / total),
        trail=_trail(history, point_in_time, cells, settings),
    )
    return replace(outlook, pricing=pricing)


def reprice(
    scenario: Scenario,
    history: SalesHistory,
    point_in_time: PointInTimeDemand,
    layout: FeatureSchema,
    first: int,
    repricing: Repricing | None,
) -> Scenario:
    """The scenario, which begins in period `first`, with prices that a policy may set."""
    if repricing is None:
        return scenario
    series = scenario.members
    effects = repricing.truth.over(history.catalog)
    rows, periods = np.ix_(series, first + np.arange(scenario.periods))
    stands = promoted(history.observations, history.periods) | np.isnan(
        plausible_prices(history, effects.anchor)
    )
    customers = Customers(
        related=ProductGroups.of(effects.group[series], effects.slot[series]),
        elasticity=_single(effects.elasticity[series]),
        standard_error=_single(effects.standard_error[series]),
        cross=_single(effects.cross[series]),
        listed=torch.tensor(in_force(history, "price", history.periods)[rows, periods]),
        promo=torch.tensor(stands[rows, periods]),
        luck=torch.zeros(*scenario.sales.shape, 0),
    )
    outlook = with_pricing(
        scenario.outlook, history, point_in_time, layout, (rows, periods), repricing
    )
    return replace(scenario, outlook=outlook, customers=customers)


def _trail(
    history: SalesHistory,
    point_in_time: PointInTimeDemand,
    cells: tuple[np.ndarray, np.ndarray],
    settings: Settings,
) -> PriceHistory:
    """Of corrected demand. Where only the sell-out is on record, the learner corrects the sales by
    its own curve: that of the catalog would hide how much a markdown had brought."""
    series = cells[0][:, 0]
    origins = cells[1][0]
    learning = settings.ucb_ssp
    evidence = gather_evidence(history.observations)
    periods = slice(origins[0], TRAIL + origins[-1] + 1)
    sold_out = np.isnan(evidence.exposure)
    unknown = promoted(history.observations, history.periods) | np.isnan(point_in_time.units)
    regular = np.select([unknown, sold_out], [np.nan, evidence.sales], point_in_time.units)
    price, demand, censored = (
        _single(np.pad(x[series], ((0, 0), (TRAIL, 1)), constant_values=np.nan)[:, periods])
        for x in (in_force(history, "price", history.periods), regular, 1.0 * sold_out)
    )
    return PriceHistory(
        price, demand, censored > 0, learning.demand, learning.gamma, learning.kappa
    )


def _single(values: np.ndarray) -> Tensor:
    return torch.tensor(values, dtype=torch.float32)
