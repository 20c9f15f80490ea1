"""Write a backfill's folder, which appears whole or not at all."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from pyarrow import parquet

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
    writing_parquet,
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
    figures = {catalog: backfill.figures for catalog, backfill in backfills.items()}
    with (
        locked(
            parent / ".publish.lock", "another backfill is writing here.", wait=_LOCK_WAIT_SECONDS
        ),
        room_on_disk(parent),
    ):
        sweep(parent)
        _join_tables(backfills, draft / "backfill.parquet")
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


def _join_tables(backfills: dict[str, BackfillOutput], file: Path) -> None:
    """Write all catalogs' rows, a few at a time. A column that one of them lacks is blank there."""
    schemas = [parquet.read_schema(backfill.table_file) for backfill in backfills.values()]
    columns = ["catalog", *dict.fromkeys(name for schema in schemas for name in schema.names)]
    with writing_parquet(file) as append:
        for catalog, backfill in backfills.items():
            with parquet.ParquetFile(backfill.table_file) as table:
                for group in range(table.num_row_groups):
                    rows = table.read_row_group(group).to_pandas()
                    append(rows.assign(catalog=catalog).reindex(columns=columns))
