"""The stage that learns how demand responds to price."""

from ..pipelines.data.views import SalesView
from ..pipelines.demand.elasticity.model import elasticity_table
from ..pipelines.demand.elasticity.training import fit_responses
from ..pipelines.demand.fit_warnings import price_response_warnings
from ..pipelines.model.stage_results import StoredDemand, StoredPriceResponse
from ..pipelines.report.artifacts import price_response
from ..pipelines.validate.suites import validate_response
from ..pipelines.workspace.files import write_table
from .reporter import say
from .stage import StageOutput, reusable


@reusable("Learning the price response", StoredPriceResponse)
def learn_response(
    out: StageOutput[StoredPriceResponse],
    sales: SalesView,
    demand: StoredDemand,
    *,
    holidays: str | None,
    find_groups: bool,
    seed: int,
) -> None:
    """Fit the response as of the split and on all of history. The tables show the latter."""
    history = sales.open()
    fit = fit_responses(
        history,
        demand.smoothed_to_split(),
        demand.smoothed(),
        seed,
        holidays,
        find_groups=find_groups,
        mapper=out.context.cluster.stream,
    )
    table = elasticity_table(history.catalog, fit.full)
    validate_response(table)
    write_table(table, out.result.elasticity_file)
    write_table(fit.full.cross, out.result.cross_elasticity_file)
    markdown = price_response(fit.full)
    out.markdown["Price response"] = markdown
    say(f"  {markdown.splitlines()[0]}")
    out.warnings += price_response_warnings(fit.full, table.has_evidence)
    out.result.fit.save(fit)
