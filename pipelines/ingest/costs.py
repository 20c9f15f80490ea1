"""Whether there are enough costs and lead times to decide with."""

import numpy as np

from ..config import Config
from ..errors import InputError
from .history import History


def check_costs(config: Config, history: History) -> list[str]:
    """Refuse what would make orders meaningless, and return warnings about the rest."""
    products = history.products

    def known(field: str) -> np.ndarray:
        """Whether each series has a positive value, stated or on record."""
        recorded, stated = getattr(history, field), (products[field] > 0).to_numpy()
        return stated if recorded is None else stated | (recorded > 0).any(axis=1)

    def example(lacking: np.ndarray) -> str:
        sku = products.sku.iloc[np.argmax(lacking)]
        return f'{np.sum(lacking)} of {history.series} series, such as "{sku}"'

    on_sale = history.launch < history.periods
    priced, costed = known("price"), known("unit_cost")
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
        if lacking.any():
            raise InputError(
                f"{config.file.name}: no {key} for {example(lacking)}.\n"
                f"Add {key} = ... under [defaults], or a column to [products]: {meaning}."
            )
    warnings = []
    if (free := on_sale & priced & ~costed & products.unit_cost.isna()).any():
        warnings.append(
            f"There is a price but no unit_cost for {example(free)}. The whole price counts as "
            "margin, which makes orders too large. Give unit_cost."
        )
    if (unpriced := on_sale & ~priced & (costed | products.stockout_cost.isna())).any():
        warnings.append(
            f"There is no price for {example(unpriced)}, so a sale earns nothing. Give price."
        )
    return warnings
