"""What a policy may know about prices: the guard rails, and the response that it believes in."""

from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any, Self

import torch
from torch import Tensor

from ...core.tensors import window
from .groups import ProductGroups
from .guard_rails import GuardRails
from .history import TRAIL, PriceHistory
from .menu import PriceMenu


@dataclass(frozen=True)
class PriceState:
    """Each series' regular price, between two periods."""

    price: Tensor
    """In double precision."""
    age: Tensor
    """Periods since it changed."""
    memory: Tensor
    """Series x anything: what a paper's market carries on, such as a rival's price."""
    trail: PriceHistory | None = None
    """Only for a policy that learns."""


@dataclass(frozen=True)
class PriceOutlook:
    """Series x periods, each as it looked just before that period; prices in double precision."""

    rails: GuardRails
    related: ProductGroups
    elasticity: Tensor
    """Per series."""
    cross: Tensor
    """Series x slots."""
    free: Tensor
    """Whether the policy sets the regular price. Where it does not, the retailer's stands."""
    low: Tensor
    high: Tensor
    assumed: Tensor
    """The retailer's regular price, which the period's forecast is for."""
    age: Tensor
    """Periods since the retailer changed it."""
    ahead: Tensor
    """The regular price that the forecast until the next delivery is for."""
    exposure: Tensor
    """The share of that forecast that meets the regular price, and no promotion's."""
    _: KW_ONLY
    trail: PriceHistory | None = None
    """The retailer's own."""

    def take(self, series: Tensor, start: Tensor, length: int) -> Self:
        taken: dict[str, Any] = {"related": self.related.take(series, start)}
        taken |= {x: getattr(self, x).to(series.device)[series] for x in ("elasticity", "cross")}
        for each in fields(PriceOutlook)[4:-1]:
            taken[each.name] = window(getattr(self, each.name), series, start, length)
        trail = self.trail and self.trail.take(series, start, TRAIL + length)
        return replace(self, trail=trail, **taken)

    def opening(self) -> PriceState:
        price = self.assumed[:, 0]
        return PriceState(price, self.age[:, 0], price[:, None][:, :0])

    def offer(self, period: int, shelf: PriceState, facts: Tensor, available: Tensor) -> PriceMenu:
        """`facts` are the forecast's mean and variance, and the unit cost: series x 3.

        With nothing `available` to sell there is no choice. Any but the steady price would serve
        only to talk down the lost demand, or to drive it to related products.
        """
        mean, variance, unit_cost = facts.unbind(1)
        free = self.free[:, period]
        assumed = self.assumed[:, period]
        present = torch.where(free, shelf.price, assumed)
        price = self.rails.menu(present, self.low[:, period], self.high[:, period])
        due = free & (shelf.age >= self.rails.review_period)
        if shelf.trail is not None:  # A learner has no steady price yet, and keeps the present one.
            due = due & (available > 0)
        price = torch.where(due[:, None], price, present[:, None])

        exposure = self.exposure[:, period]
        standing = log_ratio(present, assumed)
        others = self.related.effect(self.cross, standing * exposure)[:, None]
        move = log_ratio(price, present[:, None])
        elasticity = self.elasticity[:, None]
        later = (move + log_ratio(present, self.ahead[:, period])[:, None]) * free[:, None]
        offer = PriceMenu(
            price=price,
            move=move,
            demand=mean[:, None] * (elasticity * (move + standing[:, None]) + others).exp(),
            lasting=(elasticity * later * exposure[:, None] + others).exp(),
            unit_cost=unit_cost,
            dispersion=variance / mean,
            memory=torch.stack([3 * standing, exposure * due], 1),
            related=self.related,
            cross=self.cross,
        )
        return offer.steady_where(available <= 0)


def log_ratio(price: Tensor, base: Tensor) -> Tensor:
    """In single precision; 0 where either is unknown."""
    return torch.where((price > 0) & (base > 0), price / base.clamp(min=1e-9), 1.0).log().float()
