"""Turn the records of all [[history]] sources into `Observations`, with one channel or two."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..core.config_schema import MAX_PERIODS_AHEAD
from ..core.errors import InputError
from ..core.flags import Finding
from .channels import ONLINE, STORE
from .grid import Grid
from .join_channels import join_channels, join_origins
from .observations import Channel, Observations
from .promotions import complete_calendar
from .provenance import Origins
from .records import Records
from .span import Span


@dataclass(frozen=True)
class HistoryArrays:
    """The observations, where each sale stands in the files, and what was doubtful in them."""

    observations: Observations
    origins: Origins
    findings: list[Finding]


def records_to_arrays(
    sources: list[Records], keys: pd.DataFrame, span: Span, notes: list[str]
) -> HistoryArrays:
    """Lay the records out as series x periods. There are two channels if anything sold online."""
    last_plan = max(span.calendar.index(records.frame.date).max(initial=0) for records in sources)
    planned_periods = np.clip(last_plan + 1 - span.periods, 0, MAX_PERIODS_AHEAD)

    def fill_grid(channel: int | None) -> Grid:
        grid = Grid(keys, span, planned_periods, notes)
        for records in sources:
            grid.add(records, channel)
        return grid

    if not _has_two_channels(sources):
        grid = fill_grid(None)
        launch = grid.finish()
        observations = _observations(grid.fields, launch, (), keys, span)
        return HistoryArrays(observations, grid.origins, grid.findings)

    online = fill_grid(ONLINE)
    store = fill_grid(STORE)
    launches = [online.finish(), store.finish()]
    fields, channels = join_channels([online.fields, store.fields], launches, notes)
    return HistoryArrays(
        observations=_observations(fields, np.minimum(*launches), channels, keys, span),
        origins=join_origins(online.origins, store.origins, channels),
        findings=online.findings + store.findings,
    )


def _has_two_channels(sources: list[Records]) -> bool:
    """Return whether any sale was online. If so, every source of sales must name its channel."""
    sales = [records for records in sources if "units" in records.frame]
    labelled = [records.frame for records in sales if "channel" in records.frame]
    if not any((frame.channel == ONLINE).any() for frame in labelled):
        return False
    for records in sales:
        if "channel" not in records.frame:
            raise InputError(
                f"{records.table.name}: other sales have a channel, and these have none.\n"
                'Add channel = "store" or "online" to its [[history]], or name its column with '
                'columns = { channel = "..." }.'
            )
    return True


def _observations(
    fields: dict[str, np.ndarray],
    launch: np.ndarray,
    channels: tuple[Channel, ...],
    keys: pd.DataFrame,
    span: Span,
) -> Observations:
    """Build the observations. A field other than units that is all blank counts as not given."""
    given = {
        name: values
        for name, values in fields.items()
        if name == "units" or not np.isnan(values).all()
    }
    if "promo" in given:
        sku = pd.factorize(keys.sku)[0]
        given["promo"] = complete_calendar(given["promo"], sku, span.periods, span.calendar)
    return Observations(calendar=span.calendar, launch=launch, channels=channels, **given)
