"""A part of a catalog is forecast as it is in the whole."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from backstock.pipelines.core import sharding
from backstock.pipelines.core.sharding import Sharded
from backstock.pipelines.data.catalog import Catalog
from backstock.pipelines.demand.censoring.demand import PointInTimeDemand
from backstock.pipelines.demand.elasticity.model import PriceResponse
from backstock.pipelines.demand.forecast.catalog_inputs import CatalogInputs
from backstock.pipelines.demand.forecast.dispersion import Dispersion
from backstock.pipelines.demand.forecast.features import Features
from backstock.pipelines.demand.forecast.inputs import FeatureInputs
from backstock.pipelines.demand.forecast.model import DemandModel
from backstock.pipelines.demand.forecast.rows import every_row
from backstock.pipelines.demand.forecast.schema import choose_schema
from tonights_forecast import forecast_tonight


def with_products(sales, **columns):
    return replace(sales, catalog=Catalog(sales.catalog.products.assign(**columns)))


def response_of(sales):
    """Relate the first SKU to the last, and the second to the third."""
    products = sales.catalog.products
    skus = list(products.sku.unique())
    series = products[["sku", "location"]].assign(
        elasticity=-2.0,
        standard_error=0.1,
        anchor=np.nanmedian(sales.observations.price, axis=1),
        lacks="",
    )
    cross = pd.DataFrame({"sku": skus[:2], "other": [skus[-1], skus[2]]})
    groups = ((skus[0], skus[-1]), (skus[1], skus[2]))
    return PriceResponse(series, groups, cross.assign(elasticity=0.5, standard_error=0.1))


@pytest.mark.parametrize("priced", [False, True])
def test_any_series_have_the_features_that_they_have_in_the_whole(history, monkeypatch, priced):
    generator = np.random.default_rng(0)
    # Some SKUs are filed under another category at one location, and so lie in two shards.
    category = history.catalog.products.category.mask(generator.random(history.series) < 0.1, "")
    sales = with_products(history.sales, category=category)
    response = response_of(sales) if priced else None
    demand = PointInTimeDemand(sales.observations.units)
    schema = choose_schema(sales, None)
    whole = Features(FeatureInputs.of(sales, demand, response), schema, 2)
    monkeypatch.setitem(sharding.SHARD_SERIES, "week", 17)
    inputs = CatalogInputs(sales, Sharded.of(demand, sales.series), response)
    sample = inputs.with_related(generator.choice(sales.series, 9))
    origins = range(60, sales.periods + 1, 10)
    for series in [*inputs.shards(), sample]:
        part = Features(inputs.take(series), schema, 2)
        rows = every_row(np.arange(len(series)), origins, 2)
        rows_in_whole = every_row(series, origins, 2)
        expected = whole.columns(rows_in_whole)
        for name, values in part.columns(rows).items():
            np.testing.assert_allclose(values, expected[name], rtol=1e-12, err_msg=name)
        np.testing.assert_array_equal(part.price_effect(rows), whole.price_effect(rows_in_whole))


@pytest.mark.parametrize("priced", [False, True])
def test_a_new_series_takes_the_median_of_peers_in_other_shards(history, monkeypatch, priced):
    products = history.catalog.products
    category = np.where(np.arange(history.series) == 5, "unsold", "all")
    location = products.location.mask(products.index == 3, "just opened")
    new = np.isin(np.arange(history.series), [0, 3, 5])
    discontinued = np.arange(history.series) % 7 == 2
    sales = with_products(
        history.sales, category=category, location=location, new=new, discontinued=discontinued
    )
    response = response_of(sales) if priced else None
    units = np.where(new[:, None], np.nan, sales.observations.units)
    sales = replace(sales, observations=replace(sales.observations, units=units))
    demand = Sharded.of(PointInTimeDemand(units), sales.series)
    model = DemandModel(choose_schema(sales, None), 2, None, Dispersion(), response)
    monkeypatch.setitem(sharding.SHARD_SERIES, "week", 17)

    tonight = forecast_tonight(model, sales, demand, 2)
    assert np.flatnonzero(tonight.cold_start).tolist() == [0, 3]
    selling = (units[:, -13:] > 0).any(axis=1) & ~discontinued
    local = selling & (location == location[0]).to_numpy()
    assert np.array_equal(tonight.mean[0], np.median(tonight.mean[local], axis=0))
    assert np.array_equal(tonight.mean[3], np.median(tonight.mean[selling], axis=0))
