"""The retailer's record, and the opening state that is read from it."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.config_schema import PricingConfig
from backstock.pipelines.core.sharding import Sharded
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.demand.censoring.correction import correct_demand, point_in_time_demand
from backstock.pipelines.demand.censoring.demand import SmoothedDemand
from backstock.pipelines.demand.censoring.em import fit_correction
from backstock.pipelines.demand.forecast.dispersion import Dispersion
from backstock.pipelines.demand.forecast.model import DemandModel
from backstock.pipelines.demand.forecast.schema import choose_schema
from backstock.pipelines.evaluate.walk_forward.retailer import opening_state, read_record
from backstock.pipelines.model.builder import OutlookBuilder, ScenarioBuilder
from backstock.pipelines.model.scenarios import CatalogScenario
from backstock.pipelines.simulate.sample_path import SamplePath
from backstock.pipelines.simulate.step import step
from backstock.pipelines.supply.lead_times import fit_supply_model
from backstock.pipelines.synthetic.retailer import write_sample


@pytest.mark.parametrize("with_orders", [True, False])
def test_every_policy_begins_with_the_retailers_stock_and_open_orders(tmp_path, with_orders):
    """Until a new order could arrive, ordering nothing must give the recorded stock."""
    history = read_history(load_config(write_sample(tmp_path, skus=6, weeks=50)))
    periods = range(30, 40)
    if not with_orders:
        no_orders = replace(history.inventory, orders=history.inventory.orders[:0])
        history = replace(history, inventory=no_orders)
    correction = fit_correction(history.sales)
    series = np.arange(history.series)
    demand = correct_demand(history.sales, correction, SmoothedDemand)
    model = DemandModel(choose_schema(history.sales, None), 9, None, Dispersion())
    supply = fit_supply_model(history).whole()
    outlooks = OutlookBuilder(
        history=history.sales,
        demand=point_in_time_demand(history.sales, correction),
        model=model,
        supply=supply,
        pricing=PricingConfig(),
    )
    builder = ScenarioBuilder(outlooks, Sharded.of(demand, history.series), None)
    scenario = CatalogScenario.to_forecast(builder, periods).source(series).build()
    record = read_record(history.sales, demand, series, periods)
    state = opening_state(history.inventory, scenario, record, periods.start)
    zeros = torch.zeros(history.series)
    assert state.on_order.sum() > 0
    for ahead in range(3):
        now = SamplePath(
            demand=torch.tensor(record.channel_sales[:, ahead]).float(),
            price=zeros,
            unit_cost=zeros,
            lead_time=zeros.long(),
            fill=torch.ones_like(zeros),
        )
        state, _ = step(state, zeros, now, scenario.outlook.terms)
        before_new_orders = record.known & (history.catalog.products.lead_time.to_numpy() > ahead)
        assert (
            state.on_hand[before_new_orders].tolist()
            == record.ending_stock[before_new_orders, ahead].tolist()
        )
