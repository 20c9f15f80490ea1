"""Check that the catalog has enough costs and lead times to decide with."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.config import Config
from ..core.errors import InputError
from ..core.flags import Finding, findings
from .catalog import Catalog
from .observations import Observations
from .series import are_few
from .set_aside import set_aside
from .shardable import AnyHistory, ShardableSales


@dataclass(frozen=True)
class _OnRecord:
    """Per series: whether it has been on sale, and has had a price or a unit cost above 0."""

    launched: np.ndarray
    price: np.ndarray
    unit_cost: np.ndarray


def check_costs(config: Config, history: AnyHistory) -> AnyHistory:
    """Refuse what would make orders meaningless, and warn of the rest.

    If only a few series lack a cost, those are set aside.
    """
    sales = history.sales  # As it was read, without the stand-ins that `_require` adds.
    products = sales.catalog.products
    on_record = sales.per_series(_on_record)
    history = _require(
        config,
        history,
        key="lead_time",
        lacking=products.lead_time.isna(),
        meaning=f"{config.period}s from an order to its sale",
    )
    history = _require(
        config,
        history,
        key="holding_cost",
        lacking=~(products.holding_cost > 0),
        meaning=f"what one unit left over costs for one {config.period}, above 0",
    )
    if not _has_positive(sales, on_record, "price").any():
        history = _require(
            config,
            history,
            key="stockout_cost",
            lacking=products.stockout_cost.isna(),
            meaning="what one unit of lost demand costs; with no prices it is the only reason to "
            "order",
        )
    _check_limits(config, sales, on_record)
    provenance = history.provenance.with_warnings(_config_warnings(config, sales))
    return history.with_provenance(provenance.with_findings(_margin_findings(sales, on_record)))


def _require(
    config: Config, history: AnyHistory, key: str, lacking: pd.Series, meaning: str
) -> AnyHistory:
    """Set aside the series that lack a value for `key`, or refuse if they are more than a few."""
    count = lacking.sum()
    if count == 0:
        return history
    if not are_few(count, history.series) or 2 * count >= history.series:
        raise InputError(
            f"{config.file.name}: no {key} for {_count_and_example(history.catalog, lacking)}.\n"
            f"Add {key} = ... under [defaults], or a column to [products]: {meaning}."
        )
    history = set_aside(history, lacking.to_numpy(), [f"it has no {key}"] * count)
    # The arithmetic needs some value, and these series get no order whatever it is.
    products = history.catalog.products
    stand_in = products[key][~lacking].quantile(0.5, "lower")
    products = products.assign(**{key: products[key].mask(lacking, stand_in)})
    return history.with_catalog(Catalog(products))


def _check_limits(config: Config, sales: ShardableSales, on_record: _OnRecord) -> None:
    """Refuse a shared limit that some series' use of cannot be measured."""
    unsized = sales.catalog.products.volume.isna()
    if config.limits.volume is not None and unsized.any():
        raise InputError(
            f"{config.file.name}: [limits] has a volume, but there is none for "
            f"{_count_and_example(sales.catalog, unsized)}.\nAdd volume = ... under [defaults], or "
            "a column to [products]: the room that a unit takes."
        )
    uncosted = on_record.launched & _lacks_unit_cost(sales, on_record)
    if config.limits.budget is not None and uncosted.any():
        raise InputError(
            f"{config.file.name}: [limits] has a budget, but there is no unit_cost for "
            f"{_count_and_example(sales.catalog, uncosted)}.\nGive unit_cost or margin, under "
            "[defaults] or in [products]."
        )


def _config_warnings(config: Config, sales: ShardableSales) -> list[str]:
    warnings = list(config.unconfirmed_warnings)
    if not sales.outline.channels and (sales.catalog.products.shipping_cost > 0).any():
        warnings.append(
            "shipping_cost is ignored, since no sales are marked as online. Give the history a "
            'channel column, or set channel = "online" under [[history]].'
        )
    return warnings


def _margin_findings(sales: ShardableSales, on_record: _OnRecord) -> list[Finding]:
    """Flag the series whose margin is unknown, for want of a unit cost or of a price."""
    catalog = sales.catalog
    launched = on_record.launched
    has_price = _has_positive(sales, on_record, "price")
    no_stockout_cost = catalog.products.stockout_cost.isna().to_numpy()
    no_cost = launched & has_price & _lacks_unit_cost(sales, on_record)
    no_price = (
        launched & ~has_price & (_has_positive(sales, on_record, "unit_cost") | no_stockout_cost)
    )
    no_cost_text = (
        f"There is a price but no unit_cost for {_count_and_example(catalog, no_cost)}. The whole "
        "price counts as margin, which makes orders too large. Give unit_cost."
    )
    no_price_text = (
        f"There is no price for {_count_and_example(catalog, no_price)}, so a sale earns nothing. "
        "Give price."
    )
    return findings("no_cost", no_cost, no_cost_text) + findings(
        "no_price", no_price, no_price_text
    )


def _on_record(observations: Observations) -> _OnRecord:
    def was_positive(values: np.ndarray | None) -> np.ndarray:
        return np.zeros(observations.series, bool) if values is None else np.any(values > 0, axis=1)

    return _OnRecord(
        launched=observations.launch < observations.periods,
        price=was_positive(observations.price),
        unit_cost=was_positive(observations.unit_cost),
    )


def _has_positive(sales: ShardableSales, on_record: _OnRecord, field: str) -> np.ndarray:
    """Return whether each series has a positive price or unit cost, stated or on record."""
    return (sales.catalog.products[field] > 0).to_numpy() | getattr(on_record, field)


def _lacks_unit_cost(sales: ShardableSales, on_record: _OnRecord) -> np.ndarray:
    """Return whether each series has no unit cost at all. A stated cost of 0 is one."""
    return (
        ~_has_positive(sales, on_record, "unit_cost")
        & sales.catalog.products.unit_cost.isna().to_numpy()
    )


def _count_and_example(catalog: Catalog, chosen: np.ndarray | pd.Series) -> str:
    sku = catalog.products.sku.iloc[np.argmax(chosen)]
    return f'{np.sum(chosen)} of {catalog.series} series, such as "{sku}"'
