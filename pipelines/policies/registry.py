"""Every policy, by the name that `candidates` uses."""

from .capped_base_stock import CappedBaseStock
from .cover import Cover
from .direct_backprop.policy import DirectBackprop
from .fsda.policy import FastSlowDualAgent
from .list_price import BaseStockListPrice, MinMaxPrice, MyopicPricing, Substitutes
from .min_max import MinMax
from .newsvendor import Myopic, Newsvendor, PlanningHorizonNormalised
from .policy import Policy
from .priced_quantile import PricedQuantile
from .tuned_quantile import TunedQuantile

POLICIES: dict[str, type[Policy]] = {
    "cover": Cover,
    "myopic": Myopic,
    "newsvendor": Newsvendor,
    "phn": PlanningHorizonNormalised,
    "capped_base_stock": CappedBaseStock,
    "ss": MinMax,
    "tuned_quantile": TunedQuantile,
    "bslp": BaseStockListPrice,
    "ssp": MinMaxPrice,
    "myopic_pricing": MyopicPricing,
    "subs": Substitutes,
    "priced_quantile": PricedQuantile,
    "direct_backprop": DirectBackprop,
    "fsda": FastSlowDualAgent,
}
