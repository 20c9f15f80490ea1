"""Demand and past prices to a price response."""

from ..pipelines.data.views import SalesView
from ..pipelines.demand.censoring.estimates import DemandEstimates
from ..pipelines.demand.elasticity.model import elasticity_table
from ..pipelines.demand.elasticity.training import fit_responses
from ..pipelines.report.artifacts import price_response
from ..pipelines.validate.suites import validate_response
from ..pipelines.workspace import store
from ..pipelines.workspace.files import write_table
from ..pipelines.workspace.reuse import Artifact
from ..pipelines.workspace.shards import load_shards
from .reporter import say
from .stage import StageOutput, reusable


@reusable("Learning the price response")
def learn_response(
    out: StageOutput,
    sales: SalesView,
    demand: Artifact,
    holidays: str | None,
    find_groups: bool,
    seed: int,
) -> None:
    history = sales.load()
    estimates = load_shards(DemandEstimates, demand / "shards").whole()
    responses = fit_responses(history, estimates, seed, holidays, find_groups=find_groups)
    full = responses.full
    table = elasticity_table(history.catalog, full)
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
