"""A price must be on the period's menu."""

import numpy as np

from ..decision import Constraint, Decision, Observation, SeriesKeys
from ..outlook import Outlook
from ..pricing.menu import pick


class OnPriceMenu(Constraint):
    """Takes the nearest option, or the default one. Without a menu there is no price to set."""

    def project(self, decision: Decision, observation: Observation) -> Decision:
        menu = observation.offer
        if menu is None:
            price = None
        elif decision.price is None:
            price = menu.price[:, 0]
        else:
            price = pick(menu.price, menu.nearest_option(decision.price))
        return Decision(decision.order, price, decision.online_share)

    def is_idle(self, outlook: Outlook) -> bool:
        return outlook.pricing is None

    def couples(self, keys: SeriesKeys) -> np.ndarray | None:
        """A series' menu depends on the prices of related products."""
        return keys.price_group
