"""Tonight's prices: which are the champion's to set, and why each is what it is."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from ..core.config_schema import UcbSspConfig
from ..core.flags import Finding, findings
from ..core.trailing import decayed_mean
from ..data.catalog import KEY, Catalog
from ..data.observations import Observations
from ..demand.elasticity.model import PLAUSIBLE, Effects
from ..demand.forecast.model import Forecasts
from ..demand.forecast.plans import extended, in_force, promoted
from ..demand.forecast.regular_prices import RegularPrices
from ..model.builder import OutlookBuilder
from ..model.pricing import price_range
from ..policies.base import Policy
from ..simulate.outlook import Outlook
from ..simulate.pricing.elastic import ElasticPricing
from ..simulate.pricing.outlook import PriceState

_PROMOTION = "a promotion is planned"
_PLANNED = "you have planned a change yourself"
_NO_ROOM = "its limits leave no room for a trial"


@dataclass(frozen=True)
class PriceReview:
    """The state of the prices before the champion decides."""

    pricing: ElasticPricing
    state: PriceState
    effects: Effects
    regular: RegularPrices
    lines: pd.DataFrame
    """sku, location, current_price, lowest, highest, elasticity, standard_error; `kept`, why the
    price is not the policy's to set, or blank; and `learning`, whether that policy is ucb_ssp."""
    base: np.ndarray
    """The price that the forecast is for."""

    def prices(self, decided: Tensor | None) -> np.ndarray:
        current = self.lines.current_price.to_numpy()
        return current if decided is None else np.where(self.lines.kept, current, decided.numpy())

    def forecasts_at(self, price: np.ndarray, forecasts: Forecasts) -> Forecasts:
        """Were those prices to stay, until a change or promotion that the retailer plans."""
        regular = self.regular
        ours = (self.lines.kept == "").to_numpy()
        assumed = regular.assumed(0)[:, -1]
        horizons = range(forecasts.mean.shape[2])
        move = np.log(np.divide(price, self.base, out=np.ones(len(price)), where=ours))
        reach = [
            regular.exposure(horizon)[:, -1] * (regular.assumed(horizon)[:, -1] == assumed)
            for horizon in horizons
        ]
        lift = np.exp(self.effects.shift(move[:, None] * np.column_stack(reach)))[:, None]
        mean = forecasts.mean * lift
        variance = mean + (forecasts.variance - forecasts.mean) * lift**2
        return replace(forecasts, mean=mean.astype("f4"), variance=variance.astype("f4"))


def assigned(catalog: Catalog, settings: UcbSspConfig) -> np.ndarray:
    products = catalog.products
    return (
        products.sku.isin(settings.skus) | products.category.isin(settings.categories)
    ).to_numpy()


def review_prices(
    builder: OutlookBuilder, outlook: Outlook, off_sale: np.ndarray, name: str, policy: Policy
) -> PriceReview | None:
    """Which prices the policy called `name` may set tonight, and from what state.

    None without pricing, or where the champion was trained without it.
    """
    pricing = outlook.pricing
    if builder.response is None or not isinstance(pricing, ElasticPricing):
        return None
    history = builder.history
    settings = builder.pricing
    effects = builder.response.over(history.catalog)
    current = in_force(history, "price", history.periods + 1)[:, -1]
    slip = (current * PLAUSIBLE < effects.anchor) | (current > PLAUSIBLE * effects.anchor)
    low = pricing.lowest[:, 0].numpy()
    high = pricing.highest[:, 0].numpy()
    age = pricing.age[:, 0].numpy()
    learning = assigned(history.catalog, settings.ucb_ssp) | policy.learns_online
    horizons = outlook.mean.shape[2]
    if settings.ucb_ssp.beyond_seen:
        lowest, highest = price_range(
            history, effects.anchor, settings.model_copy(update={"beyond_seen": True})
        )
        low = np.where(learning, lowest[:, -1], low)
        high = np.where(learning, highest[:, -1], high)
    assumed = pricing.regular_price[:, 0].numpy()
    lacking = effects.lacks != ""
    regular = RegularPrices(
        history, builder.demand, horizons, builder.model.schema.reach(history.observations)
    )
    # The champion may have learnt without plans, and must still leave tonight's alone.
    age = np.where(regular.age[:, -1] == 0, 0, age)
    ended = _after_promotion(history.observations)
    # A promotion's price that nothing follows is no planned change.
    age = np.where(ended, regular.age[:, -2] + 1, age)
    no_cost = outlook.unit_cost[:, 0].numpy() <= 0
    lasting: list[tuple[np.ndarray, Any]] = [
        (lacking & ~learning, effects.lacks),
        (off_sale, "it is not being stocked"),
        (slip, "it is so far from the usual price that it looks like a slip"),
        (no_cost, "without a unit cost there is no margin to go by"),
        ((assumed <= 0) | (low > high), "no price is within all its limits"),
        (learning & (low == current) & (high == current), _NO_ROOM),
        (~learning & (not policy.sets_prices), f"{name} does not set prices"),
    ]
    passing = [
        (regular.promo[:, history.periods], _PROMOTION),
        (age == 0, _PLANNED),
        (age < settings.review_period, "it changed too recently to be reviewed"),
    ]
    barriers = [*lasting, *passing]
    kept = np.select([applies for applies, _ in barriers], [why for _, why in barriers], "")
    # As in the backtest, orders count on the prices to come after a promotion or a wait.
    free = ~np.any([applies for applies, _ in lasting], axis=0)
    shelf_price = np.where(kept == "", current, assumed)
    lines = history.catalog.products[KEY].assign(
        current_price=current,
        lowest=low,
        highest=high,
        elasticity=effects.elasticity,
        standard_error=effects.standard_error,
        has_evidence=~lacking,
        after_promotion=ended & (kept == ""),
        kept=kept,
        learning=learning,
        is_trial=False,
    )
    # Without evidence the forecast knows no response, and follows the recent sales.
    past = regular.regular[:, : history.periods]
    recent = decayed_mean(np.where(past > 0, past, np.nan), history.calendar.weeks(4))[:, -1]
    base = np.where(lacking & (recent > 0), recent, assumed)
    ahead = np.where(lacking, base, pricing.forecast_price[:, 0].numpy())
    return PriceReview(
        replace(
            pricing,
            free=torch.tensor(free[:, None]),
            lowest=torch.tensor(low[:, None]),
            highest=torch.tensor(high[:, None]),
            forecast_price=torch.tensor(ahead[:, None]),
        ),
        PriceState(torch.tensor(shelf_price), torch.tensor(age)),
        effects,
        regular,
        lines,
        base,
    )


def price_reasons(lines: pd.DataFrame) -> list[str]:
    """`lines` are a review's, with the `price` that was decided."""
    return [_reason(line) for line in lines.itertuples()]


def doubt_prices(lines: pd.DataFrame) -> list[Finding]:
    outside = (lines.price < lines.lowest - 1e-6) | (lines.price > lines.highest + 1e-6)
    outside &= lines.has_evidence & ~lines.kept.isin([_PROMOTION, _PLANNED])
    return [
        *findings(
            "price_after_promotion",
            lines.after_promotion.to_numpy(),
            "{n} series ended on a promotion, with no price planned after it, so max_change counts "
            "from the promotion's price. Add a future row with the regular price of any whose "
            "promotion is over.",
        ),
        *findings(
            "price_outside_limits",
            outside.to_numpy(),
            "For {n} series the price stays outside its limits. Each line's reason says why.",
        ),
        *findings(
            "no_price_trial",
            (lines.kept == _NO_ROOM).to_numpy(),
            "ucb_ssp has no other price to try for {n} series. Set beyond_seen = true in "
            "[pricing.ucb_ssp], and give them a min_price and a max_price.",
        ),
    ]


def _after_promotion(observations: Observations) -> np.ndarray:
    if observations.price is None:
        return np.zeros(observations.series, bool)
    unplanned = np.isnan(extended(observations.price, observations.periods + 1)[:, -1])
    return promoted(observations, observations.periods)[:, -1] & unplanned


def _reason(line: Any) -> str:
    if line.kept:
        return f" The price stays: {line.kept}."
    if line.is_trial:
        move = f"at {line.price:.2f}"
        if line.price != line.current_price:
            move = f"of {line.price:.2f}, from {line.current_price:.2f}"
        return (
            f" A trial price{' stays' * (line.price == line.current_price)} {move}, to learn how "
            f"demand answers it: so far the elasticity is {line.elasticity:.1f}, give or take "
            f"{line.standard_error:.1f}."
        )
    within = line.lowest - 1e-6 <= line.current_price <= line.highest + 1e-6
    if line.price == line.current_price:
        return (
            " The price stays: no change within the limits is expected to pay."
            if within
            else " The price stays: no price with an allowed ending is within its limits."
        )
    change = line.price / line.current_price
    units = change**line.elasticity - 1
    return (
        f" {'Raise' if change > 1 else 'Cut'} the price from {line.current_price:.2f} to "
        f"{line.price:.2f}{'' if within else ', to bring it within its limits'}: by itself that "
        f"should sell {abs(units):.0%} {'more' if units > 0 else 'less'}."
    )
