"""Every policy, by the name that `candidates` uses."""

from .capped_base_stock import CappedBaseStock
from .cover import Cover
from .direct_backprop.policy import DirectBackprop
from .min_max import MinMax
from .newsvendor import Myopic, Newsvendor, PlanningHorizonNormalised
from .policy import Policy
from .tuned_quantile import TunedQuantile

POLICIES: dict[str, type[Policy]] = {
    "cover": Cover,
    "myopic": Myopic,
    "newsvendor": Newsvendor,
    "phn": PlanningHorizonNormalised,
    "capped_base_stock": CappedBaseStock,
    "ss": MinMax,
    "tuned_quantile": TunedQuantile,
    "direct_backprop": DirectBackprop,
}
