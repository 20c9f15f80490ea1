"""What the networks are told.

Inputs are scaled by the forecast and counted back from the order's arrival, so one set of weights
serves any level of demand, lead time and review period.
"""

import torch
from torch import Tensor

from ...simulate.channels import Rationing
from ...simulate.decision import Observation
from ...simulate.outlook import Outlook
from ..rules.quantiles import critical_ratio
from ..rules.tuned_quantile import gaps

_BACK = 4
"""Gaps that a network sees besides the first: the arrival's, and those just before it."""
OUTLOOK_FEATURES = 12
STOCK_FEATURES = _BACK + 3
SPLIT_FEATURES = 9


def forecast_error(outlook: Outlook) -> Tensor:
    """Series x periods: the standard deviation of demand between two deliveries, kept off zero."""
    arrival = outlook.terms.median_lead_time
    variance = outlook.demand_between(arrival, arrival + outlook.terms.review_period[:, None])[1]
    return (variance[:, :, 0] + 0.5).sqrt()


def is_smooth(lot: Tensor, error: Tensor) -> Tensor:
    """Gradients cannot see a lot that is larger than the forecast error."""
    return lot <= error.clamp(min=1)


def describe_stock(
    levels: Tensor, error: Tensor, observation: Observation
) -> tuple[Tensor, Tensor]:
    """The need under the tuned quantile's `levels`, and series x STOCK_FEATURES."""
    gap = gaps(levels, observation)
    need = gap.amin(1)
    back = observation.terms.median_lead_time - torch.arange(_BACK, device=gap.device)
    others = torch.cat([gap[:, :1], gap.gather(1, back.clamp(min=0))], 1) - need[:, None]
    stock = torch.cat([others, need[:, None], observation.available[:, None] / 2], 1)
    return need, (stock / error[:, None]).clamp(-8, 8) / 2


def describe_split(split: Rationing) -> Tensor:
    """Series x SPLIT_FEATURES."""
    sharing = split.forecast
    mean, spread = sharing.moments()
    parts = torch.stack([split.balanced, split.available - split.balanced], 1)
    cover = (split.available - sharing.total.mean) / spread.sum(1)
    worth = split.sale_value.clamp(min=1e-6)
    whole = [
        cover / 3,
        cover.tanh(),
        2 * (worth[:, 0] / worth[:, 1]).log(),
        sharing.share.logit(1e-3) / 2,
        4 * (sharing.share - sharing.usual_share),
    ]
    by_channel = [(parts - mean) / spread / 3, 1 / (1 + spread)]
    return torch.cat([torch.stack(whole, 1), *by_channel], 1).clamp(-3, 3)


def describe_outlook(outlook: Outlook, error: Tensor) -> Tensor:
    """Series x periods x OUTLOOK_FEATURES."""
    terms = outlook.terms
    arrival = terms.median_lead_time
    review = terms.review_period[:, None]
    zero = torch.zeros_like(arrival)
    stop = arrival + review
    means, variances = outlook.demand_between(
        torch.cat([arrival, zero, zero], 1), torch.cat([stop, stop, zero + review], 1)
    )
    mean, whole, first = (means + 0.1).unbind(2)
    lead_times = torch.arange(terms.lead_time_pmf.shape[1], device=error.device)
    scatter = (terms.lead_time_pmf * (lead_times - arrival).abs()).sum(1, keepdim=True)
    ratio = critical_ratio(outlook, review).logit()
    cost = outlook.unit_cost / (outlook.unit_cost + outlook.underage.abs() + 1e-9)
    features = [
        mean.log().clamp(max=7) / 2,
        1 / error,
        (mean / error).log(),
        (whole / stop * review / mean).log() * 3,
        (first / mean).log() * 3,
        ((variances[:, :, 1] + 0.5).sqrt() / error).log(),
        ratio / 2 - 1,
        cost,
        arrival.log1p() - 1,
        review.log(),
        scatter / review,
        (terms.max_stock[:, None] / whole).clamp(max=4) / 4 - 1,
    ]
    return torch.stack(torch.broadcast_tensors(*features), 2).clamp(-4, 4)
