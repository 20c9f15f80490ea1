"""Tell from a source's rows or settings which sales were online and which in store."""

import re

import numpy as np

from ..core.errors import InputError
from ..core.source_schema import HistorySource
from .read.cells import Cells
from .read.language.channel_labels import BOTH, ONLINE, STORE, channel_of, names_a_channel
from .read.raw_table import RawTable
from .read.table import SourceTable


def with_online_labels(table: SourceTable, source: HistorySource) -> HistorySource:
    """Return the source, set to add up a "channel" column whose labels name no channel of ours.

    That is for a column that is read only by its name, such as one of tills or of marketplaces.
    """
    is_unasked = "channel" in table and "channel" not in source.columns and source.online is None
    if is_unasked and not source.channel:
        labels = table.examples("channel")
        if len(labels) and not names_a_channel(labels):
            return source.model_copy(update={"online": []})
    return source


def has_channels(table: RawTable, source: HistorySource) -> bool:
    """Tell whether the source's rows or its settings name a channel."""
    if source.channel or "channel" in table:
        return True
    if source.online is not None:
        raise InputError(
            f'{table.name}: online is set, but there is no column "channel".\n'
            'Name it with columns = { channel = "..." }.'
        )
    return False


def warn_of_no_online_row(table: RawTable, source: HistorySource) -> None:
    """Warn that no row is online, if the source lists labels that are."""
    if source.online and not source.channel:
        table.reader.notes.append(f'{table.name}: no row has the channel "{source.online[0]}".')


def read_channels(cells: Cells, source: HistorySource, sold: np.ndarray) -> np.ndarray:
    """Return each row's channel, for a source that `has_channels`. A row that `sold` needs one."""
    if source.channel:
        return np.full(len(cells), ONLINE if source.channel == "online" else STORE)
    labels = cells.text("channel")
    if source.online is None:
        codes = np.array([channel_of(label) for label in labels.categories])[labels.codes]
    else:
        online_labels = [_normalise(label) for label in source.online]
        is_online = np.isin([_normalise(label) for label in labels.categories], online_labels)
        codes = np.where(is_online, ONLINE, STORE)[labels.codes]
    blank = np.asarray(labels == "")
    if source.online == []:
        blank = blank & ~sold
    cells.refuse(blank & sold, "channel", "the channel is blank", "Fill it in.")
    cells.refuse(
        (codes == BOTH) & ~blank,
        "channel",
        "{} is not known as online or as in store",
        'List the online ones under [[history]], as online = ["Web", "App"]; the rest count as in '
        "store. With online = [], the channels are added up.",
    )
    return np.where(blank, BOTH, codes)


def _normalise(label: str) -> str:
    """Return the label in lower case, with single spaces in place of punctuation."""
    return re.sub(r"[\W_]+", " ", label.casefold()).strip() or label
