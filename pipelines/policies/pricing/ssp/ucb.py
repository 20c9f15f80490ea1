"""(s, S, p) for a demand that it learns while it sells (Chen et al., Algorithm 1).

It keeps nothing between periods but the trail of prices and demand, and fits that anew each time.
So no period can count twice, however often a night is run.
"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self, cast

import numpy as np
import torch
from torch import Tensor

from ....core.config_schema import PricingConfig
from ....core.tensors import map_tensors
from ....demand.elasticity.model import FLATTEST, PLAUSIBLE
from ....simulate.decision import Decision, Observation
from ....simulate.outlook import Outlook
from ....simulate.pricing.elastic import PRICE_LOOKBACK, ElasticPricing, PriceHistory
from ....simulate.pricing.menu import PriceMenu, log_ratio, pick
from ....simulate.scenario import Scenario
from ....simulate.step import Outcome
from ....supply.terms import Terms
from ...base import Training
from .curve import Link, Prior, fit_curve
from .policy import CHANCES, MinMaxPrice

_STRETCH = 12
"""Periods over which the level of demand drifts in a straight line."""
_DRIFT = 0.15
"""The standard deviation of that drift, as a share of the demand."""
_SHAPELY = 52
"""Periods from which the noise's own shape counts."""
_SURE = 0.25
"""An elasticity is known once its standard error is less than this share of it."""


@dataclass(frozen=True)
class Belief:
    """Per series: demand around the `usual` price, which is the trail's recent average."""

    link: str
    usual: Tensor
    elasticity: Tensor
    standard_error: Tensor
    noise: np.ndarray
    """Series x outcomes, in standard deviations; NaN where there are too few periods."""

    def response(self, price: Tensor) -> Tensor:
        """Series x options: the demand, over that at the usual price."""
        move = log_ratio(price, self.usual[:, None])
        if self.link == "linear":
            return (1 + self.elasticity[:, None] * move.expm1()).clamp(min=0.05)
        return (self.elasticity[:, None] * move).exp()


@dataclass(frozen=True)
class Weighed:
    decision: Decision
    belief: Belief
    is_trial: Tensor
    """Whether the price was chosen for what it will teach, or on too little evidence."""


@dataclass(frozen=True)
class UcbSsp(MinMaxPrice):
    """Its memory is a `PriceHistory` of the last PRICE_LOOKBACK periods."""

    learns_online: ClassVar[bool] = True

    link: str = "exponential"
    """The form of demand against price. This and the next two come from [pricing.ucb_ssp]."""
    gamma: float = 1.0
    """The factor on the confidence width."""
    kappa: float = 10.0
    """How uncertain a period's fit may be, for its residual to count as noise."""

    def configured(self, pricing: PricingConfig) -> Self:
        settings = pricing.ucb_ssp
        return replace(self, link=settings.demand, gamma=settings.gamma, kappa=settings.kappa)

    def initial_memory(self, outlook: Outlook, carried: Any) -> PriceHistory | None:
        """The retailer's own prices, unless it has been selling already."""
        pricing = outlook.pricing
        if not isinstance(pricing, ElasticPricing) or pricing.history is None:
            return None
        if isinstance(carried, PriceHistory):
            return carried
        return map_tensors(lambda values: values[:, :PRICE_LOOKBACK].contiguous(), pricing.history)

    def update_memory(
        self, memory: PriceHistory, outcome: Outcome, terms: Terms, promoted: Tensor | None
    ) -> PriceHistory:
        """A promotion, or a period with nothing to sell, says nothing about the regular price."""
        sold_out = ((outcome.ending_stock <= 0) | (outcome.lost > 0)) & (not terms.backlog)
        unknown = sold_out & (outcome.sales <= 0)
        if promoted is not None:
            unknown = unknown | promoted
        newest = PriceHistory(
            outcome.price, outcome.sales.masked_fill(unknown, torch.nan), sold_out
        )
        return map_tensors(
            lambda old, new: torch.cat([old[:, 1:], new[:, None]], 1), memory, newest
        )

    @classmethod
    def fit(cls, scenario: Scenario, training: Training) -> Self:
        """It takes `ssp`'s settings for the orders. Those for prices owe something to a response
        that it does not share."""
        tuned = training.fitted(MinMaxPrice, scenario)
        return cls(shift=tuned.shift, lot_factor=tuned.lot_factor)

    def prepare(self, outlook: Outlook) -> Tensor:
        if (pricing := outlook.pricing) is None:
            return super().prepare(outlook)
        more = outlook.mean[:, :, 0], pricing.forecast_price.float(), pricing.exposure, pricing.free
        return torch.cat([super().prepare(outlook), torch.stack(more, 2)], 2)

    def act(self, observation: Observation) -> Decision:
        if observation.offer is None or observation.state.memory is None:
            return super().act(observation)
        return self.weigh(observation).decision

    def weigh(self, observation: Observation) -> Weighed:
        """The order is for the estimated demand. Only the price is chosen with optimism."""
        offer = observation.offer
        trail = observation.state.memory
        assert offer is not None and trail is not None
        forecast, ahead, exposure, free = observation.prepared[:, 5:, None].unbind(1)
        belief = _learn(self, trail, offer, free[:, 0] > 0)
        response = (belief.response(offer.price) / belief.response(ahead)) ** free
        offer = replace(offer, demand=forecast * response, forecast_lift=response**exposure)
        plan = self.plan(observation, offer, belief.noise)

        # Equation 11. The level drifts, so a price teaches by its distance from the recent ones.
        width = belief.standard_error[:, None] * log_ratio(offer.price, belief.usual[:, None]).abs()
        stake = (offer.amount - offer.unit_cost[:, None]).clamp(min=0) * offer.demand
        hoped = plan.values + self.gamma * width * stake[:, :1]
        price, safe = (pick(offer.price, values.argmax(1)) for values in (hoped, plan.values))
        unsure = belief.standard_error > -_SURE * belief.elasticity
        is_trial = (price != safe) | (unsure & (price != offer.price[:, 0]))
        return Weighed(Decision(plan.order, price), belief, is_trial)


def _learn(policy: UcbSsp, trail: PriceHistory, offer: PriceMenu, free: Tensor) -> Belief:
    """Before any evidence, the retailer's average price is taken to be the best one."""
    present = offer.amount[:, :1].double().numpy().clip(1e-9)
    cost = offer.unit_cost.numpy()
    price = trail.price.double().numpy()
    demand = trail.demand.double().numpy()
    known = ~np.isnan(demand) & (price * PLAUSIBLE > present) & (price < PLAUSIBLE * present)
    age = np.arange(price.shape[1])[::-1]

    def average(values: np.ndarray, life: float, otherwise: np.ndarray | float) -> np.ndarray:
        weight = known * 0.5 ** (age / life)
        total = (weight * np.where(known, values, 0)).sum(1, keepdims=True)
        return (total + 1e-9 * otherwise) / (weight.sum(1, keepdims=True) + 1e-9)

    usual = average(price, _STRETCH / 2, present)
    level = average(demand, np.inf, 1.0) + 0.01
    neutral = -1 / (1 - cost / average(price, np.inf, present)[:, 0]).clip(1 / 6, 1 / 1.2)
    elasticity = neutral.copy()
    error = -neutral / 2
    noise = np.full((len(price), len(CHANCES)), np.nan)
    if (rows := free.numpy() & known.any(1)).any():
        relative = np.where(known, price / usual, 1.0)[rows]
        linear = policy.link == "linear"
        drift = (age[:, None] / _STRETCH - np.arange(len(age) // _STRETCH)).clip(0, 1)
        features = np.ones((*relative.shape, 2 + drift.shape[1]))
        features[:, :, 1] = relative - 1 if linear else np.log(relative)
        features[:, :, 2:] = drift
        mean = np.zeros_like(features[:, 0])
        spread = np.full_like(features[:, 0], _DRIFT)
        mean[:, 0] = linear
        mean[:, 1] = neutral[rows]
        spread[:, 0] = 1.0
        spread[:, 1] = error[rows]
        sales = np.where(known, demand / level, np.nan)[rows]
        censored = trail.censored.numpy()[rows]
        prior = Prior(mean, spread, 0.05 + 1 / level[rows])
        curve = fit_curve(features, sales, censored, cast(Link, policy.link), prior, rounds=4)
        now = curve.weights[:, 0].clip(0.2) if linear else 1.0
        elasticity[rows] = curve.weights[:, 1] / now
        error[rows] = np.sqrt(curve.covariance[:, 1, 1]) / now
        outcomes = curve.noise(CHANCES, policy.kappa)
        size = np.sqrt(outcomes**2 @ CHANCES)[:, None]
        enough = (known[rows].sum(1, keepdims=True) >= _SHAPELY) & (size > 1e-6)
        noise[rows] = np.where(enough, outcomes / size.clip(1e-6), np.nan)
    figures = usual[:, 0], elasticity.clip(-20, FLATTEST), error
    centre, slope, doubt = (torch.tensor(x).float() for x in figures)
    return Belief(policy.link, centre, slope, doubt, noise)
