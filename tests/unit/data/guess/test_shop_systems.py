"""A folder of a shop system's exports is read rightly by `init` and `check` alone."""

import numpy as np
import pandas as pd
import pytest

from backstock import flows
from backstock.flows import checking
from backstock.pipelines.core.errors import InputError
from system_exports import FOLDERS, REFUSED, Product


def products_of(history):
    """Return a `Product` for each sku that sold."""
    catalog = history.catalog.products
    orders = history.inventory.orders
    open_orders = orders[orders.received.isna()].groupby("series").quantity.sum()
    paid = history.observations.price
    price = catalog.price if paid is None else pd.DataFrame(paid).mean(axis=1)
    series = pd.DataFrame(
        {
            "units": np.nansum(history.observations.units, axis=1),
            "stock": history.stock,
            "on_order": open_orders.reindex(catalog.index, fill_value=0),
            "price": price,
            "cost": catalog.unit_cost.mask(catalog.cost_is_rated),
            "discontinued": catalog.discontinued,
        }
    )
    how = dict.fromkeys(series, "sum") | {"price": "mean", "cost": "mean", "discontinued": "all"}
    skus = series.groupby(catalog.sku).agg(how)
    return {sku: Product(*values) for sku, *values in skus[skus.units > 0].itertuples()}


@pytest.mark.slow
@pytest.mark.parametrize("name", FOLDERS)
def test_a_folder_of_exports_needs_no_editing(tmp_path, monkeypatch, name):
    folder = FOLDERS[name]
    folder.write(tmp_path)
    drafted = flows.init(tmp_path)
    histories = []
    monkeypatch.setattr(checking, "validate_history", histories.append)
    checked = flows.check(drafted.config)
    found = products_of(*histories)

    assert found.keys() == folder.products.keys()
    for sku, expected in folder.products.items():
        assert tuple(found[sku]) == pytest.approx(tuple(expected), nan_ok=True), sku
    assert checked.units == sum(product.units for product in folder.products.values())
    assert all("zone" in warning for warning in drafted.warnings)
    assert "Private" not in f"{drafted} {checked} {drafted.config.read_text()}"


@pytest.mark.parametrize(("system", "file"), REFUSED)
def test_an_export_that_would_be_misread_is_named_with_its_cure(tmp_path, system, file):
    (tmp_path / "export.csv").write_text(file.content())
    with pytest.raises(InputError, match=f"{system}'s {file.export}: .*Export"):
        flows.init(tmp_path)
