"""Whether there are enough costs and lead times to decide with."""

from dataclasses import replace

import numpy as np

from ..core.config import CONFIRM, Config
from ..core.errors import InputError
from ..core.flags import findings
from .catalog import Catalog
from .history import History
from .screening import set_aside
from .series import are_few


def check_costs(config: Config, history: History) -> History:
    """Refuse what would make orders meaningless, and warn of the rest.

    If only a few series lack a cost, those are set aside.
    """
    products = history.catalog.products

    def known(field: str) -> np.ndarray:
        """Whether each series has a positive value, stated or on record."""
        recorded = getattr(history.observations, field)
        stated = (products[field] > 0).to_numpy()
        return stated if recorded is None else stated | (recorded > 0).any(axis=1)

    def example(lacking: np.ndarray) -> str:
        sku = products.sku.iloc[np.argmax(lacking)]
        return f'{np.sum(lacking)} of {history.series} series, such as "{sku}"'

    on_sale = history.observations.launch < history.periods
    priced = known("price")
    costed = known("unit_cost")
    for key, lacking, meaning in (
        ("lead_time", products.lead_time.isna(), f"{config.period}s from an order to its sale"),
        (
            "holding_cost",
            ~(products.holding_cost > 0),
            f"what one unit left over costs for one {config.period}, above 0",
        ),
        (
            "stockout_cost",
            products.stockout_cost.isna() & ~priced & (not priced.any()),
            "what one unit of lost demand costs; with no prices it is the only reason to order",
        ),
    ):
        if (
            lacking.any()
            and are_few(lacking.sum(), history.series)
            and 2 * lacking.sum() < history.series
        ):
            history = set_aside(history, lacking.to_numpy(), [f"it has no {key}"] * lacking.sum())
            # The arithmetic needs some value, and these series get no order whatever it is.
            stand_in = products[key].mask(lacking, products[key][~lacking].quantile(0.5, "lower"))
            catalog = Catalog(history.catalog.products.assign(**{key: stand_in}))
            history = replace(history, catalog=catalog)
        elif lacking.any():
            raise InputError(
                f"{config.file.name}: no {key} for {example(lacking)}.\n"
                f"Add {key} = ... under [defaults], or a column to [products]: {meaning}."
            )
    if config.limits.volume is not None and (unsized := products.volume.isna()).any():
        raise InputError(
            f"{config.file.name}: [limits] has a volume, but there is none for "
            f"{example(unsized)}.\nAdd volume = ... under [defaults], or a column to [products]: "
            "the room that a unit takes."
        )
    costless = on_sale & ~costed & products.unit_cost.isna() & (config.limits.budget is not None)
    if costless.any():
        raise InputError(
            f"{config.file.name}: [limits] has a budget, but there is no unit_cost for "
            f"{example(costless)}.\nGive unit_cost or margin, under [defaults] or in [products]."
        )
    warnings = []
    if config.unconfirmed:
        warnings.append(
            f"These are still guesses: {', '.join(config.unconfirmed)}. Do not place the orders "
            f'until you have set them in {config.file.name} and removed "{CONFIRM}".'
        )
    free = (on_sale & priced & ~costed & products.unit_cost.isna()).to_numpy()
    found = findings(
        "no_cost",
        free,
        f"There is a price but no unit_cost for {example(free)}. The whole price counts as "
        "margin, which makes orders too large. Give unit_cost.",
    )
    unpriced = on_sale & ~priced & (costed | products.stockout_cost.isna().to_numpy())
    found += findings(
        "no_price",
        unpriced,
        f"There is no price for {example(unpriced)}, so a sale earns nothing. Give price.",
    )
    if not history.observations.channels and (products.shipping_cost > 0).any():
        warnings.append(
            "shipping_cost is ignored, since no sales are marked as online. Give the history a "
            'channel column, or set channel = "online" under [[history]].'
        )
    provenance = history.provenance.with_warnings(warnings).with_findings(found)
    return replace(history, provenance=provenance)
