"""Every policy, by the name that `candidates` uses."""

from dataclasses import dataclass, field
from pathlib import Path

from ..core.config import Config
from ..core.config_schema import PricingConfig
from ..workspace import store
from .base import Policy
from .learned.direct_backprop.policy import DirectBackprop
from .learned.fsda.policy import FastSlowDualAgent
from .learned.ml_ppo.policy import MlPpo, Ppo
from .learned.model_free.policy import A2c, Ars, Sac
from .plugins import load_plugin
from .pricing.list_price import BaseStockListPrice, MyopicPricing, Substitutes
from .pricing.priced_quantile import PricedQuantile
from .pricing.ssp.policy import MinMaxPrice
from .pricing.ssp.ucb import UcbSsp
from .rules.capped_base_stock import CappedBaseStock
from .rules.cover import Cover
from .rules.fixed_split import FixedSplit
from .rules.min_max import MinMax
from .rules.newsvendor import Myopic, Newsvendor, PlanningHorizonNormalised
from .rules.tuned_quantile import TunedQuantile

POLICIES: dict[str, type[Policy]] = {
    "cover": Cover,
    "myopic": Myopic,
    "newsvendor": Newsvendor,
    "phn": PlanningHorizonNormalised,
    "capped_base_stock": CappedBaseStock,
    "ss": MinMax,
    "tuned_quantile": TunedQuantile,
    "fixed_split": FixedSplit,
    "bslp": BaseStockListPrice,
    "ssp": MinMaxPrice,
    "ucb_ssp": UcbSsp,
    "myopic_pricing": MyopicPricing,
    "subs": Substitutes,
    "priced_quantile": PricedQuantile,
    "direct_backprop": DirectBackprop,
    "fsda": FastSlowDualAgent,
    "ml_ppo": MlPpo,
    "ppo": Ppo,
    "a2c": A2c,
    "sac": Sac,
    "ars": Ars,
}


@dataclass(frozen=True)
class Registry:
    """Ours, and the user's own that a config names."""

    kinds: dict[str, type[Policy]] = field(compare=False)
    digests: dict[str, str]
    """Of the code of each of the user's, so that a change to it is noticed."""

    pricing: PricingConfig
    """Holds the settings of the policies that take any from the config."""

    def load(self, name: str, folder: Path) -> Policy:
        """A stored policy, with the config's settings."""
        return store.load(self.kinds[name], folder).configured(self.pricing)

    @staticmethod
    def of(config: Config) -> "Registry":
        named = (name for name in config.policies.candidates or () if ":" in name)
        own = {name: load_plugin(name, config) for name in named}
        kinds = POLICIES | {name: kind for name, (kind, _) in own.items()}
        return Registry(kinds, {name: digest for name, (_, digest) in own.items()}, config.pricing)
