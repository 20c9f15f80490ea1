"""The stage that turns order lines into price tables for single and volume buyers."""

from ..pipelines.data.order_lines import read_lines
from ..pipelines.model.stage_results import StoredHistory
from ..pipelines.report.artifacts import price_tables
from ..pipelines.segments.tables import PriceTables, plan_price_tables
from ..pipelines.validate.suites import validate_price_tables
from ..pipelines.workspace.files import write_table
from ..pipelines.workspace.runs import Run
from .reporter import say
from .stage import RunContext, stage


@stage("Pricing for single and volume buyers")
def price_segments(context: RunContext, run: Run, history: StoredHistory) -> PriceTables:
    """Plan the tables, and write them into the run. No order depends on them."""
    sales = history.open().sales
    lines = read_lines(run.config, sales)
    segments = plan_price_tables(run.config, sales, lines.frame)
    validate_price_tables(segments.tables)
    write_table(segments.series, run.folder / "segments.csv")
    write_table(segments.tables, run.folder / "price_tables.csv")
    context.reporter.warn(*lines.warnings)
    if segments.planned.empty:
        context.reporter.warn(
            f"No series gets a price table. For the best seller, {segments.series.skipped[0]}."
        )
    markdown = price_tables(segments, run.config.period)
    context.reporter.show("Price tables", markdown)
    say(f"  {markdown.splitlines()[0]}")
    context.hashes |= lines.hashes
    return segments
