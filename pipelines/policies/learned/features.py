"""The networks' inputs. Stored weights depend on the order of each list of features.

Inputs are scaled by the forecast and counted back from the order's arrival, so one set of weights
serves any level of demand, lead time and review period.
"""

import torch
from torch import Tensor

from ...simulate.channels import ONLINE, STORE, Rationing
from ...simulate.decision import Observation
from ...simulate.outlook import Outlook
from ..rules.quantiles import critical_ratio
from ..rules.tuned_quantile import span_gaps

_LAST_GAPS = 4
"""The rule's gaps that a network sees besides the first: the arrival's, and those just before."""
OUTLOOK_FEATURES = 12
STOCK_FEATURES = _LAST_GAPS + 3
RATIONING_FEATURES = 9


def forecast_error(outlook: Outlook) -> Tensor:
    """Series x periods: the standard deviation of demand between two deliveries, kept off zero."""
    _, variance = outlook.demand_between_deliveries
    return (variance[:, :, 0] + 0.5).sqrt()


def outlook_features(outlook: Outlook, error: Tensor) -> Tensor:
    """Series x periods x OUTLOOK_FEATURES: the forecast, the costs and the terms of supply.

    Demand is summed over three spans: the cycle from the order's arrival to the next delivery,
    the protection interval from now to that delivery, and the first review period.
    """
    terms = outlook.terms
    arrival = terms.median_lead_time
    review = terms.review_period[:, None]
    now = torch.zeros_like(arrival)
    next_delivery = arrival + review
    means, variances = outlook.demand_between(
        torch.cat([arrival, now, now], 1),
        torch.cat([next_delivery, next_delivery, now + review], 1),
    )
    cycle_demand, protection_demand, review_demand = (means + 0.1).unbind(2)
    protection_error = (variances[:, :, 1] + 0.5).sqrt()
    lead_times = torch.arange(terms.lead_time_pmf.shape[1], device=error.device)
    lead_time_deviation = (terms.lead_time_pmf * (lead_times - arrival).abs()).sum(1, keepdim=True)
    critical_log_odds = critical_ratio(outlook, review).logit()
    cost_share = outlook.unit_cost / (outlook.unit_cost + outlook.underage.abs() + 1e-9)
    features = [
        cycle_demand.log().clamp(max=7) / 2,
        1 / error,
        (cycle_demand / error).log(),
        (protection_demand / next_delivery * review / cycle_demand).log() * 3,
        (review_demand / cycle_demand).log() * 3,
        (protection_error / error).log(),
        critical_log_odds / 2 - 1,
        cost_share,
        arrival.log1p() - 1,
        review.log(),
        lead_time_deviation / review,
        (terms.max_stock[:, None] / protection_demand).clamp(max=4) / 4 - 1,
    ]
    return torch.stack(torch.broadcast_tensors(*features), 2).clamp(-4, 4)


def need_and_stock_features(
    levels: Tensor, error: Tensor, observation: Observation
) -> tuple[Tensor, Tensor]:
    """Return the units that the tuned quantile's `levels` call for, and series x STOCK_FEATURES."""
    gap = span_gaps(levels, observation)
    need = gap.amin(1)
    last = observation.terms.median_lead_time - torch.arange(_LAST_GAPS, device=gap.device)
    slack = torch.cat([gap[:, :1], gap.gather(1, last.clamp(min=0))], 1) - need[:, None]
    stock = torch.cat([slack, need[:, None], observation.available[:, None] / 2], 1)
    return need, (stock / error[:, None]).clamp(-8, 8) / 2


def rationing_features(split: Rationing) -> Tensor:
    """Series x RATIONING_FEATURES: the stock against demand, in all and by channel."""
    forecast = split.forecast
    mean, deviation = forecast.moments()
    channel_stock = torch.stack([split.balanced, split.available - split.balanced], 1)
    safety_factor = (split.available - forecast.total.mean) / deviation.sum(1)
    sale_value = split.sale_value.clamp(min=1e-6)
    overall = [
        safety_factor / 3,
        safety_factor.tanh(),
        2 * (sale_value[:, ONLINE] / sale_value[:, STORE]).log(),
        forecast.share.logit(1e-3) / 2,
        4 * (forecast.share - forecast.usual_share),
    ]
    by_channel = [(channel_stock - mean) / deviation / 3, 1 / (1 + deviation)]
    return torch.cat([torch.stack(overall, 1), *by_channel], 1).clamp(-3, 3)
