"""Order lines to price tables."""

from ..pipelines import store
from ..pipelines.ingest.history import History
from ..pipelines.ingest.lines import read_lines
from ..pipelines.report.artifacts import price_tables
from ..pipelines.segments.tables import PriceTables, plan_price_tables
from ..pipelines.validate.suites import validate_price_tables
from ..pipelines.workspace.files import write_table
from ..pipelines.workspace.runs import Run
from .ingest import Ingested
from .stage import Stages, stage
from .telling import say


@stage("Pricing for single and volume buyers")
def price_segments(stages: Stages, run: Run, data: Ingested) -> PriceTables:
    history = store.load(History, data.history)
    lines = read_lines(run.config, history)
    found = plan_price_tables(run.config, history, lines.frame)
    validate_price_tables(found.tables)
    write_table(found.series, run.folder / "segments.csv")
    write_table(found.tables, run.folder / "price_tables.csv")
    stages.teller.warn(*lines.warnings)
    if found.planned.empty:
        stages.teller.warn(
            f"No series gets a price table. For the best seller, {found.series.skipped[0]}."
        )
    stages.teller.show("Price tables", told := price_tables(found, run.config.period))
    say(f"  {told.splitlines()[0]}")
    stages.hashes |= lines.hashes
    return found
