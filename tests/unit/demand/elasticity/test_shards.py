"""The price response of a catalog in several shards, and a shard's part of a response."""

import pickle

import numpy as np
import pandas as pd
import pytest

from backstock.pipelines.core import sharding
from backstock.pipelines.core.sharding import Sharded, take
from backstock.pipelines.data.catalog import Catalog
from backstock.pipelines.demand.censoring.correction import correct_demand
from backstock.pipelines.demand.censoring.demand import SmoothedDemand
from backstock.pipelines.demand.censoring.em import fit_correction
from backstock.pipelines.demand.elasticity.cross import candidate_groups, cross_table
from backstock.pipelines.demand.elasticity.model import PriceResponse
from backstock.pipelines.demand.elasticity.peers import Deviations, PeerTotals, peer_means
from backstock.pipelines.demand.elasticity.training import NEVER_MOVED, fit_response
from backstock.pipelines.workspace import store
from shops import weekly


def test_a_shard_has_the_peers_of_the_whole_catalog():
    random = np.random.default_rng(0)
    whole = Deviations(
        weight=random.random((12, 5)), price=random.random((12, 5)), demand=random.random((12, 5))
    )
    category = np.arange(12) // 4
    related = np.arange(12) // 2
    rows = np.arange(6, 10)
    shard = take(whole, rows)
    totals = whole.totals(category)
    everywhere = PeerTotals(by_category=totals[1:], overall=totals.sum(0))
    elsewhere = everywhere.without(shard.totals(category[rows] - 1))
    in_shard = peer_means(shard, category[rows] - 1, related[rows], elsewhere)
    for columns, expected in zip(in_shard, peer_means(whole, category, related, None), strict=True):
        for name, values in columns.items():
            np.testing.assert_allclose(values, expected[name][rows])


@pytest.mark.slow
def test_shards_give_nearly_the_whole_catalogs_elasticities(shop, monkeypatch):
    random = np.random.default_rng(0)
    prices = {f"P{n}": (5 * np.exp(random.normal(0, 0.15, 80))).round(2) for n in range(8)}
    prices |= {f"Q{n}": np.full(80, 5.0) for n in range(4)}
    units = {sku: random.poisson(60 * (price / 5) ** -2).tolist() for sku, price in prices.items()}
    groups = {"P0": "colas", "P1": "colas", "Q0": "teas", "Q1": "teas"}
    rows = [f"{sku},C{n // 4},{groups.get(sku, '')}\n" for n, sku in enumerate(prices)]
    products = "sku,category,price_group\n" + "".join(rows)
    sales = shop.read(weekly(units, price=prices), products=products).sales
    demand = Sharded.of(correct_demand(sales, fit_correction(sales), SmoothedDemand), sales.series)
    whole = fit_response(sales, demand)

    monkeypatch.setitem(sharding.SHARD_SERIES, "week", 4)
    parts = fit_response(sales, demand)
    assert parts.groups == whole.groups == (("P0", "P1"), ("Q0", "Q1"))
    assert parts.cross[["sku", "other"]].equals(whole.cross[["sku", "other"]])
    assert parts.series.lacks.tolist() == [""] * 8 + [NEVER_MOVED] * 4
    np.testing.assert_array_equal(parts.series.anchor, whole.series.anchor)
    np.testing.assert_allclose(parts.series.elasticity, whole.series.elasticity, atol=0.2)


def test_a_shards_part_of_a_response_has_its_effects():
    keys = pd.DataFrame({"sku": list("AABCDEFG"), "location": list("xyxxxxxx")})
    series = keys.assign(
        elasticity=-1.0 - np.arange(8), standard_error=np.arange(8) / 9, anchor=5.0, lacks=""
    )
    cross = cross_table(list("ABCFG"), list("BADGF"), np.arange(1, 6) / 9, np.ones(5))
    response = PriceResponse(series, (("A", "B"), ("C", "D", "E"), ("F", "G")), cross)
    shard = Catalog(pd.DataFrame({"sku": list("BAANB"), "location": list("xxyxz")}))

    part = pickle.loads(pickle.dumps(response.among(shard)))
    assert ("F", "G") not in part.groups
    effects = part.over(shard)
    assert store.digest(effects) == store.digest(response.over(shard))
    assert effects.elasticity.tolist() == [-3, -1, -2, -4.5, -4.5]
    assert effects.standard_error[3] == 7 / 9
    assert (effects.no_evidence_reason != "").tolist() == [False] * 3 + [True] * 2
    assert effects.group.tolist() == response.group_codes(shard).tolist() == [0, 0, 1, 2, 3]
    assert effects.cross[:2].tolist() == [[2 / 9, 0, 0], [0, 1 / 9, 0]]


@pytest.mark.parametrize(("locations", "candidates"), [(1, 40), (4, 20), (30, 12)])
def test_many_locations_leave_room_for_fewer_candidates(monkeypatch, locations, candidates):
    monkeypatch.setitem(sharding.SHARD_SERIES, "week", 20)
    skus = np.repeat([f"P{number}" for number in range(50)], locations)
    catalog = Catalog(pd.DataFrame({"sku": skus, "category": "", "price_group": ""}))
    (group,) = candidate_groups(catalog, np.arange(len(skus)) + 1.0, "week")
    assert group == tuple(f"P{49 - rank}" for rank in range(candidates))
