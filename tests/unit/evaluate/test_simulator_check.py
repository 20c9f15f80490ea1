"""The check of the simulator against the retailer's own records."""

from dataclasses import replace

from backstock.pipelines.core.config import load_config
from backstock.pipelines.core.sharding import Sharded
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.demand.censoring.correction import correct_demand
from backstock.pipelines.demand.censoring.demand import SmoothedDemand
from backstock.pipelines.demand.censoring.em import fit_correction
from backstock.pipelines.evaluate.simulator_check import check_simulator
from backstock.pipelines.synthetic.retailer import write_sample


def test_the_replay_matches_true_records_and_shows_missing_deliveries(tmp_path):
    history = read_history(load_config(write_sample(tmp_path, skus=12, weeks=60)))
    whole = correct_demand(history.sales, fit_correction(history.sales), SmoothedDemand)
    demand = Sharded.of(whole, history.series)
    periods = range(30, 60)
    exact = check_simulator(history, demand, periods, 0)
    assert (exact.stock_error, exact.sales_error, exact.periods) == (0, 0, 30)

    half_the_orders = replace(history.inventory, orders=history.inventory.orders[::2])
    partial = check_simulator(replace(history, inventory=half_the_orders), demand, periods, 0)
    assert partial.is_inaccurate and partial.stock_bias < -0.3 and partial.sales_bias < -0.1

    unrecorded = replace(history.observations, on_hand=None)
    assert check_simulator(replace(history, observations=unrecorded), demand, periods, 0) is None
