"""A champion with a price response that a test dictates."""

import numpy as np

from backstock.pipelines.demand.censoring.em import fit_correction
from backstock.pipelines.demand.elasticity.cross import cross_table
from backstock.pipelines.demand.elasticity.model import PriceResponse
from backstock.pipelines.demand.forecast.dispersion import Dispersion
from backstock.pipelines.demand.forecast.model import DemandModel
from backstock.pipelines.demand.forecast.schema import choose_schema
from backstock.pipelines.model.bundle import ModelBundle


def champion_with_response(history, *, elasticity, standard_error, anchor, lacks):
    """It forecasts the recent average. All series have that response, and none moves another."""
    series = history.catalog.products[["sku", "location"]].assign(
        elasticity=float(elasticity), standard_error=standard_error, anchor=anchor, lacks=lacks
    )
    response = PriceResponse(series, (), cross_table([], [], np.zeros(0), np.zeros(0)))
    schema = choose_schema(history.sales, None)
    model = DemandModel(schema, 2, None, Dispersion(), response=response)
    return ModelBundle("rule", "week", history.as_of, fit_correction(history.sales), model)
