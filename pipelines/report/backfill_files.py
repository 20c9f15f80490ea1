"""A backfill's folder, which appears whole or not at all."""

from collections.abc import Sequence
from dataclasses import asdict

import pandas as pd

from ..core.config import Config
from ..evaluate.walk_forward.plan import BackfillRequest
from ..evaluate.walk_forward.result import BackfillSummary, CatalogResult, Walked
from ..workspace.files import (
    UNFINISHED,
    flush,
    locked,
    room_on_disk,
    sweep,
    write_json,
    write_table,
)
from ..workspace.runs import new_run_name, prune
from .backfill_page import write_backfill_page
from .summary import package_versions


def publish_backfill(
    home: Config,
    request: BackfillRequest,
    results: Sequence[CatalogResult],
    walks: dict[str, Walked],
    warnings: Sequence[str],
) -> BackfillSummary:
    """In the workspace of `home`. `walks` are by the name of each catalog that did not fail."""
    parent = home.root / "backfills"
    name = new_run_name()
    summary = BackfillSummary(parent / name, tuple(results), tuple(warnings))
    draft = parent / (UNFINISHED + name)
    table = pd.concat([walk.table.assign(catalog=catalog) for catalog, walk in walks.items()])
    shown = {catalog: walk.shown for catalog, walk in walks.items()}
    with (
        locked(parent / ".publish.lock", "another backfill is writing here.", wait=600),
        room_on_disk(parent),
    ):
        sweep(parent)
        write_table(table[["catalog", *table.columns.drop("catalog")]], draft / "backfill.parquet")
        write_backfill_page(draft / "report.html", request, summary, shown)
        record = {
            "request": asdict(request),
            "packages": package_versions(),
            "summary": asdict(summary),
        }
        write_json(draft / "manifest.json", record)
        flush(draft)
        draft.rename(summary.run_dir)
        prune(parent, home.runs.keep)
    return summary
