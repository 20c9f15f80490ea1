"""The papers' markets, by the names that `make_env` takes."""

from dataclasses import fields
from typing import Any

from ...core.errors import InputError
from ...core.spelling import nearest
from ..scenario import Scenario
from .competitor import CompetitorMarket
from .lost_sales import LostSalesMarket
from .omnichannel import OmnichannelMarket

MARKETS: dict[str, type] = {
    "lost_sales": LostSalesMarket,
    "competitor": CompetitorMarket,
    "omnichannel": OmnichannelMarket,
}
_DEFAULT_PARAMS: dict[str, dict[str, Any]] = {
    "lost_sales": {
        "demand": "poisson",
        "mean": 5,
        "holding_cost": 1,
        "stockout_cost": 9,
        "lead_time": 2,
    },
    "omnichannel": {"opening_stock": 50},
}
_DEFAULT_PERIODS = 100


def market_scenario(name: str, periods: int | None, params: dict[str, Any]) -> Scenario:
    """Build one store of the market `name`. `params` replace its default parameters."""
    kind = MARKETS[name]
    known = [field.name for field in fields(kind)]
    for key in params:
        if key not in known:
            raise InputError(f'The market "{name}" has no parameter "{key}". {nearest(key, known)}')
    # With order cycles, the omnichannel market can order, and needs no opening stock.
    defaults = {} if params.get("cycles") else _DEFAULT_PARAMS.get(name, {})
    market = kind(**(defaults | params))
    if isinstance(market, OmnichannelMarket):
        return market.scenario(1)  # Its own parameters say how long it lasts.
    scenario: Scenario = market.scenario(1, periods or _DEFAULT_PERIODS)
    return scenario
