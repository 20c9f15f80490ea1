"""Every policy, by the name that `candidates` uses."""

from dataclasses import dataclass, field
from pathlib import Path

from ..core.config import Config
from ..core.config_schema import PricingConfig
from ..workspace import store
from .base import Policy
from .learned.direct_backprop.policy import DirectBackprop
from .learned.fsda import FastSlowDualAgent
from .learned.ml_ppo import MlPpo, Ppo
from .learned.model_free import A2c, Ars, Sac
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


@dataclass(frozen=True, kw_only=True)
class Registry:
    """The policies that a run can use: the built-in ones, and the plugins that its config names."""

    kinds: dict[str, type[Policy]] = field(compare=False)
    """Each policy's class, by its name."""
    digests: dict[str, str]
    """The digest of each plugin's code, so that a change to it is noticed."""
    pricing: PricingConfig
    """The settings of the policies that take any from the config."""

    @staticmethod
    def of(config: Config) -> "Registry":
        """Load the config's plugins, which are the candidates with a colon in their name."""
        kinds = dict(POLICIES)
        digests = {}
        for name in config.policies.candidates or ():
            if ":" in name:
                kinds[name], digests[name] = load_plugin(name, config)
        return Registry(kinds=kinds, digests=digests, pricing=config.pricing)

    def load(self, name: str, folder: Path) -> Policy:
        """Load a stored policy, and give it the config's settings."""
        return store.load(self.kinds[name], folder).configured(self.pricing)
