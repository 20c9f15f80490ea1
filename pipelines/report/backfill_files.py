"""Write a backfill's folder, which appears whole or not at all."""

from collections.abc import Sequence
from dataclasses import asdict

import pandas as pd

from ..core.config import Config
from ..evaluate.walk_forward.plan import BackfillRequest
from ..evaluate.walk_forward.result import BackfillOutput, BackfillSummary, CatalogResult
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

_LOCK_WAIT_SECONDS = 600


def publish_backfill(
    home: Config,
    request: BackfillRequest,
    results: Sequence[CatalogResult],
    backfills: dict[str, BackfillOutput],
    warnings: Sequence[str],
) -> BackfillSummary:
    """Write the table, the page and the manifest to a new folder in the workspace of `home`.

    `backfills` has each catalog that did not fail, by its name.
    """
    parent = home.root / "backfills"
    name = new_run_name()
    summary = BackfillSummary(
        run_dir=parent / name, catalogs=tuple(results), warnings=tuple(warnings)
    )
    draft = parent / (UNFINISHED + name)
    table = pd.concat(
        [backfill.table.assign(catalog=catalog) for catalog, backfill in backfills.items()]
    )
    figures = {catalog: backfill.figures for catalog, backfill in backfills.items()}
    with (
        locked(
            parent / ".publish.lock", "another backfill is writing here.", wait=_LOCK_WAIT_SECONDS
        ),
        room_on_disk(parent),
    ):
        sweep(parent)
        write_table(table[["catalog", *table.columns.drop("catalog")]], draft / "backfill.parquet")
        write_backfill_page(draft / "report.html", request, summary, figures)
        manifest = {
            "request": asdict(request),
            "packages": package_versions(),
            "summary": asdict(summary),
        }
        write_json(draft / "manifest.json", manifest)
        flush(draft)
        draft.rename(summary.run_dir)
        prune(parent, home.runs.keep)
    return summary
