"""The price review: which prices a policy may set tonight, within what limits, and from where."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from ..core.config_schema import UcbSspConfig
from ..core.trailing import decayed_mean
from ..data.catalog import KEY, Catalog
from ..data.observations import Observations
from ..data.sales_history import SalesHistory
from ..demand.elasticity.model import PLAUSIBLE_PRICE_RATIO, PriceEffects
from ..demand.forecast.forecasts import Forecasts
from ..demand.forecast.plans import effective_values, pad_or_cut, promoted
from ..demand.forecast.regular_prices import RegularPrices
from ..model.pricing import price_range
from ..model.shard_builder import ShardOutlookBuilder
from ..policies.base import Policy
from ..simulate.outlook import Outlook
from ..simulate.pricing.elastic import ElasticPricing
from ..simulate.pricing.outlook import PriceState

# The reasons for keeping a price that the flags look for.
PROMOTION_PLANNED = "a promotion is planned"
CHANGE_PLANNED = "you have planned a change yourself"
NO_ROOM_TO_EXPLORE = "its limits leave no room for a trial"

PRICE_TOLERANCE = 1e-6
"""A price that is no further than this beyond a limit counts as within it."""


@dataclass(frozen=True, kw_only=True)
class PriceReview:
    """The state of the prices before the champion decides."""

    pricing: ElasticPricing
    """The outlook's, with tonight's limits, and free only where the policy may set prices."""
    state: PriceState
    effects: PriceEffects
    regular: RegularPrices
    lines: pd.DataFrame
    """A row per series: sku, location, current_price, lowest, highest, elasticity,
    standard_error, and

    - has_evidence: whether its price response could be estimated;
    - after_promotion: whether its price moves from that of a promotion which nothing follows;
    - kept: why the price is not the policy's to set, or blank;
    - learning: whether that policy is ucb_ssp;
    - is_trial: whether ucb_ssp chose the price in order to learn from it."""
    base_price: np.ndarray
    """The price that the forecast is for."""

    def prices(self, decided: Tensor | None) -> np.ndarray:
        """Return tonight's prices: those `decided`, but the current one wherever it is kept."""
        current = self.lines.current_price.to_numpy()
        return current if decided is None else np.where(self.lines.kept, current, decided.numpy())

    def forecasts_at(self, price: np.ndarray, forecasts: Forecasts) -> Forecasts:
        """Adjust the forecasts to prices that stay until a planned change or promotion."""
        regular = self.regular
        is_set = (self.lines.kept == "").to_numpy()
        log_change = np.log(
            np.divide(price, self.base_price, out=np.ones(len(price)), where=is_set)
        )
        assumed_now = regular.assumed_price(0)[:, -1]
        exposure = [
            regular.exposure(horizon)[:, -1]
            * (regular.assumed_price(horizon)[:, -1] == assumed_now)
            for horizon in range(forecasts.mean.shape[2])
        ]
        lift = np.exp(self.effects.shift(log_change[:, None] * np.column_stack(exposure)))[:, None]
        mean = forecasts.mean * lift
        # The Poisson part of the variance goes with the mean, and the rest with its square.
        variance = mean + (forecasts.variance - forecasts.mean) * lift**2
        return replace(forecasts, mean=mean.astype("f4"), variance=variance.astype("f4"))


class _Hold(NamedTuple):
    """A reason why some series' prices are not the policy's to set."""

    applies: np.ndarray
    reason: str | np.ndarray
    """In a buyer's words: one for all, or one per series."""


@dataclass(frozen=True, kw_only=True)
class _PriceFacts:
    """What decides whether a price may be set. Arrays have an entry per series."""

    current: np.ndarray
    """The price in force tonight, which may be a promotion's."""
    regular: np.ndarray
    """The regular price that the outlook assumes."""
    lowest: np.ndarray
    highest: np.ndarray
    age: np.ndarray
    """The periods since the regular price changed; 0 for a change that is planned for tonight."""
    promoted: np.ndarray
    after_promotion: np.ndarray
    """Whether the last period had a promotion, and no price is planned after it."""
    unit_cost: np.ndarray
    learning: np.ndarray
    """Whether ucb_ssp sets the price."""


def assigned_to_ucb(catalog: Catalog, settings: UcbSspConfig) -> np.ndarray:
    """Return, per series, whether [pricing.ucb_ssp] names its SKU or its category."""
    products = catalog.products
    named = products.sku.isin(settings.skus) | products.category.isin(settings.categories)
    return named.to_numpy()


def review_prices(
    builder: ShardOutlookBuilder,
    outlook: Outlook,
    off_sale: np.ndarray,
    name: str,
    policy: Policy,
    horizons: int,
) -> PriceReview | None:
    """Find which prices the policy called `name` may set tonight, and from what state.

    `horizons` are those of the forecasts to adjust. Return None without pricing, or where the
    champion was trained without it.
    """
    pricing = outlook.pricing
    effects = builder.effects
    if effects is None or not isinstance(pricing, ElasticPricing):
        return None
    history = builder.history
    plan_horizon = builder.model.schema.plan_horizon(history.observations)
    regular = RegularPrices(history, builder.demand, horizons, plan_horizon)
    facts = _price_facts(builder, outlook, effects, regular, policy)

    lasting = _lasting_holds(facts, effects, off_sale, name, policy)
    holds = [*lasting, *_temporary_holds(facts, builder.pricing.review_period)]
    kept = np.select([hold.applies for hold in holds], [hold.reason for hold in holds], "")
    # As in the backtest, orders count on the prices to come after a promotion or a wait.
    free = ~np.any([hold.applies for hold in lasting], axis=0)

    # Without evidence the forecast knows no response, and follows the recent sales.
    has_evidence = effects.no_evidence_reason == ""
    recent_price = _recent_price(history, regular)
    base_price = np.where(~has_evidence & (recent_price > 0), recent_price, facts.regular)
    forecast_price = np.where(has_evidence, pricing.forecast_price[:, 0].numpy(), base_price)
    opening_price = np.where(kept == "", facts.current, facts.regular)
    return PriceReview(
        pricing=replace(
            pricing,
            free=torch.tensor(free[:, None]),
            lowest=torch.tensor(facts.lowest[:, None]),
            highest=torch.tensor(facts.highest[:, None]),
            forecast_price=torch.tensor(forecast_price[:, None]),
        ),
        state=PriceState(torch.tensor(opening_price), torch.tensor(facts.age)),
        effects=effects,
        regular=regular,
        lines=history.catalog.products[KEY].assign(
            current_price=facts.current,
            lowest=facts.lowest,
            highest=facts.highest,
            elasticity=effects.elasticity,
            standard_error=effects.standard_error,
            has_evidence=has_evidence,
            after_promotion=facts.after_promotion & (kept == ""),
            kept=kept,
            learning=facts.learning,
            is_trial=False,
        ),
        base_price=base_price,
    )


def _price_facts(
    builder: ShardOutlookBuilder,
    outlook: Outlook,
    effects: PriceEffects,
    regular: RegularPrices,
    policy: Policy,
) -> _PriceFacts:
    """Take the outlook's limits and ages, and correct them by what only tonight's files know."""
    pricing = outlook.pricing
    assert isinstance(pricing, ElasticPricing)
    history = builder.history
    settings = builder.pricing
    learning = assigned_to_ucb(history.catalog, settings.ucb_ssp) | policy.learns_online
    lowest = pricing.lowest[:, 0].numpy()
    highest = pricing.highest[:, 0].numpy()
    if settings.ucb_ssp.beyond_seen:
        widened = settings.model_copy(update={"beyond_seen": True})
        tonight = np.array([history.periods])
        wide_lowest, wide_highest = price_range(history, effects.anchor, widened, tonight)
        lowest = np.where(learning, wide_lowest[:, -1], lowest)
        highest = np.where(learning, wide_highest[:, -1], highest)

    # The champion may have learnt without plans, and must still leave tonight's alone.
    age = np.where(regular.age[:, -1] == 0, 0, pricing.age[:, 0].numpy())
    # A promotion's price that nothing follows is no planned change.
    after_promotion = _after_promotion(history.observations)
    age = np.where(after_promotion, regular.age[:, -2] + 1, age)
    return _PriceFacts(
        current=effective_values(history, "price", history.periods + 1)[:, -1],
        regular=pricing.regular_price[:, 0].numpy(),
        lowest=lowest,
        highest=highest,
        age=age,
        promoted=regular.promo[:, history.periods],
        after_promotion=after_promotion,
        unit_cost=outlook.unit_cost[:, 0].numpy(),
        learning=learning,
    )


def _lasting_holds(
    facts: _PriceFacts, effects: PriceEffects, off_sale: np.ndarray, name: str, policy: Policy
) -> list[_Hold]:
    """List what keeps a price in the coming periods too. A line gives the first that applies."""
    current = facts.current
    implausible = (current * PLAUSIBLE_PRICE_RATIO < effects.anchor) | (
        current > PLAUSIBLE_PRICE_RATIO * effects.anchor
    )
    infeasible = (facts.regular <= 0) | (facts.lowest > facts.highest)
    pinned = (facts.lowest == current) & (facts.highest == current)
    holds = [
        _Hold((effects.no_evidence_reason != "") & ~facts.learning, effects.no_evidence_reason),
        _Hold(off_sale, "it is not being stocked"),
        _Hold(implausible, "it is so far from the usual price that it looks like a slip"),
        _Hold(facts.unit_cost <= 0, "without a unit cost there is no margin to go by"),
        _Hold(infeasible, "no price is within all its limits"),
        _Hold(facts.learning & pinned, NO_ROOM_TO_EXPLORE),
    ]
    if not policy.sets_prices:
        holds.append(_Hold(~facts.learning, f"{name} does not set prices"))
    return holds


def _temporary_holds(facts: _PriceFacts, review_period: int) -> list[_Hold]:
    """List what keeps a price tonight, but will pass."""
    return [
        _Hold(facts.promoted, PROMOTION_PLANNED),
        _Hold(facts.age == 0, CHANGE_PLANNED),
        _Hold(facts.age < review_period, "it changed too recently to be reviewed"),
    ]


def _recent_price(history: SalesHistory, regular: RegularPrices) -> np.ndarray:
    """Return each series' regular price, as a mean that decays over four weeks."""
    past = regular.regular[:, : history.periods]
    return decayed_mean(np.where(past > 0, past, np.nan), history.calendar.weeks(4))[:, -1]


def _after_promotion(observations: Observations) -> np.ndarray:
    if observations.price is None:
        return np.zeros(observations.series, bool)
    unplanned = np.isnan(pad_or_cut(observations.price, observations.periods + 1)[:, -1])
    return promoted(observations, observations.periods)[:, -1] & unplanned
