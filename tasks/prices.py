"""Demand and past prices to a price response."""

from ..pipelines import store
from ..pipelines.forecast.response.model import elasticity_table
from ..pipelines.forecast.response.training import fit_responses
from ..pipelines.ingest.views import View
from ..pipelines.report.artifacts import price_response
from ..pipelines.sharding import Sharded
from ..pipelines.uncensor.vantages import Vantages
from ..pipelines.validate.suites import validate_response
from ..pipelines.workspace.files import write_table
from ..pipelines.workspace.reuse import Kept
from .stage import Output, reusable
from .telling import say


@reusable("Learning the price response")
def learn_response(
    out: Output,
    sales: View,
    demand: Kept,
    holidays: str | None,
    find_groups: bool,
    seed: int,
) -> None:
    history, vantages = sales.load(), Sharded.load(Vantages, demand / "shards").whole()
    responses = fit_responses(history, vantages, seed, holidays, find_groups=find_groups)
    full = responses.full
    table = elasticity_table(history, full)
    validate_response(table)
    write_table(table, out.folder / "elasticity.parquet")
    write_table(full.cross, out.folder / "cross_elasticity.parquet")
    out.artifacts["Price response"] = told = price_response(full)
    say(f"  {told.splitlines()[0]}")
    if not table.has_evidence.any():
        out.warnings.append(
            "No series has evidence to set its price by, so all keep their prices. The commonest "
            f"reason: {full.series.lacks.mode()[0]}."
        )
    store.save(responses, out.folder)
