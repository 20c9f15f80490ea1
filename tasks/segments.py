"""Order lines to price tables."""

from ..pipelines.data.history import History
from ..pipelines.data.order_lines import read_lines
from ..pipelines.report.artifacts import price_tables
from ..pipelines.segments.tables import PriceTables, plan_price_tables
from ..pipelines.validate.suites import validate_price_tables
from ..pipelines.workspace import store
from ..pipelines.workspace.files import write_table
from ..pipelines.workspace.runs import Run
from .ingest import Ingested
from .reporter import say
from .stage import RunContext, stage


@stage("Pricing for single and volume buyers")
def price_segments(context: RunContext, run: Run, data: Ingested) -> PriceTables:
    history = store.load(History, data.history)
    lines = read_lines(run.config, history.sales)
    found = plan_price_tables(run.config, history.sales, lines.frame)
    validate_price_tables(found.tables)
    write_table(found.series, run.folder / "segments.csv")
    write_table(found.tables, run.folder / "price_tables.csv")
    context.reporter.warn(*lines.warnings)
    if found.planned.empty:
        context.reporter.warn(
            f"No series gets a price table. For the best seller, {found.series.skipped[0]}."
        )
    context.reporter.show("Price tables", told := price_tables(found, run.config.period))
    say(f"  {told.splitlines()[0]}")
    context.hashes |= lines.hashes
    return found
