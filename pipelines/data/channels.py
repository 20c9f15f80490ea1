"""Which rows are online and which in store, and the two channels joined into one series."""

import re
from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from ..core.config_schema import HistorySource
from ..core.errors import InputError
from .observations import PLANNABLE, Channel
from .provenance import Origins
from .read.table import SourceTable

ONLINE = 0
STORE = 1
BOTH = -1

_WORDS = {
    ONLINE: r"online|on line|web( ?(shop|site|store))?|online (shop|store)|e ?com(merce)?|"
    r"e ?shop|internet|app|mobile|digital|marketplace",
    STORE: r"(in |physical |retail )?stores?|instore|offline|off line|shop|retail|pos|physical|"
    r"branch|brick (and )?mortar|filiale|laden",
}
_SHARED = 0.9
"""Where the channels' stock counts agree this often, they are one count, written twice."""
_DIFFERENT_PRICE = 0.02


def read_channels(table: SourceTable, source: HistorySource, sold: np.ndarray) -> np.ndarray | None:
    """Each row's channel; None if the source does not say. A row that `sold` must have one."""
    if source.channel:
        return np.full(len(table), ONLINE if source.channel == "online" else STORE)
    if "channel" not in table:
        if source.online is not None:
            raise InputError(
                f'{table.name}: online is set, but there is no column "channel".\n'
                'Name it with columns = { channel = "..." }.'
            )
        return None
    labels = table.text("channel")
    if source.online is None:
        codes = np.array([channel_of(label) for label in labels.categories])[labels.codes]
    else:
        words = [_plain(label) for label in labels.categories]
        codes = np.where(np.isin(words, [*map(_plain, source.online)]), ONLINE, STORE)[labels.codes]
        if source.online and not (codes == ONLINE).any():
            table.reader.notes.append(f'{table.name}: no row has the channel "{source.online[0]}".')
    blank = np.asarray(labels == "")
    table.refuse(blank & sold, "channel", "the channel is blank", "Fill it in.")
    table.refuse(
        (codes == BOTH) & ~blank,
        "channel",
        "{} is not known as online or as in store",
        'List the online ones under [[history]], as online = ["Web", "App"]; the rest count as in '
        "store. With online = [], the channels are added up.",
    )
    return np.where(blank, BOTH, codes)


def channel_of(label: str) -> int:
    """BOTH for a label that is not known."""
    return next((c for c, known in _WORDS.items() if re.fullmatch(known, _plain(label))), BOTH)


def _plain(label: str) -> str:
    return re.sub(r"[\W_]+", " ", label.casefold()).strip() or label


def join_channels(
    each: Sequence[dict[str, np.ndarray]], launches: Sequence[np.ndarray], notes: list[str]
) -> tuple[dict[str, np.ndarray], tuple[Channel, ...]]:
    """From the online fields and the store's: the series' fields, and what each channel keeps."""
    names = dict.fromkeys(name for own in each for name in own)
    pairs = {name: _stacked([own.get(name) for own in each]) for name in names}
    units = pairs["units"]
    periods = pairs["units"].shape[2]
    listed = np.arange(periods) >= np.stack(launches)[:, :, None]
    joined = {name: np.fmax(*pair) for name, pair in pairs.items()}
    joined["units"] = np.where(listed.any(0), np.where(listed, units, 0).sum(0), np.nan)
    for name in pairs.keys() & {*PLANNABLE, "competitor_price", "in_stock"} - {"promo"}:
        weight = np.ones_like(pairs[name])
        if name != "in_stock":
            weight[:, :, :periods] = np.nan_to_num(units).clip(1e-9)
        joined[name] = _mean(pairs[name], weight)
    if "price" in pairs:
        _warn_of_two_prices(pairs["price"], notes)
    if "on_hand" in pairs:
        joined["on_hand"], pairs["on_hand"] = _one_stock(pairs["on_hand"], listed, notes)
    kept = [x.name for x in fields(Channel) if x.name in pairs]
    channels = (
        Channel(launch, **{x: pairs[x][n] for x in kept if x == "units" or _has(pairs[x][n])})
        for n, launch in enumerate(launches)
    )
    return joined, tuple(channels)


def join_origins(online: Origins, store: Origins, channels: Sequence[Channel]) -> Origins:
    """The row of the channel that sold more."""
    ahead = np.nan_to_num(channels[STORE].units) >= np.nan_to_num(channels[ONLINE].units)
    in_store = (store.column >= 0) & (ahead | (online.column < 0))
    return replace(
        online,
        columns=online.columns + store.columns,
        column=np.where(in_store, store.column + len(online.columns), online.column),
        row=np.where(in_store, store.row, online.row),
    )


def _one_stock(
    counts: np.ndarray, listed: np.ndarray, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The series' stock, and the stock that each channel could sell from."""
    compared = ~np.isnan(counts).any(0) & (counts > 0).any(0)
    if not compared.any() or (counts[0] == counts[1])[compared].mean() >= _SHARED:
        shared = np.fmax(*counts)
        return shared, np.stack([shared, shared])
    notes.append(
        "The channels' rows give different on_hand, so each is taken as that channel's part of the "
        "stock, and they are added up. If one is the whole stock, leave the other blank."
    )
    counted = listed & ~np.isnan(counts).all(2, keepdims=True)
    total = np.where(counted, counts, np.nan_to_num(counts)).sum(0)
    return np.where(np.isnan(counts).all(0), np.nan, total), counts


def _warn_of_two_prices(prices: np.ndarray, notes: list[str]) -> None:
    gaps = np.abs(prices[0] / prices[1] - 1)
    if (share := (gaps > _DIFFERENT_PRICE).sum() / max((gaps >= 0).sum(), 1)) > 0.1:
        notes.append(
            f"Online and store prices differ in {share:.0%} of the periods. Backstock keeps one "
            "price for both: their mean, weighed by sales."
        )


def _stacked(pair: list[np.ndarray | None]) -> np.ndarray:
    unknown = np.nan * next(values for values in pair if values is not None)
    return np.stack([unknown if values is None else values for values in pair])


def _mean(pair: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Equal values stay exactly as they are."""
    first, second = np.where(np.isnan(pair), pair[::-1], pair)
    return first + (second - first) * weight[1] / weight.sum(0)


def _has(values: np.ndarray) -> bool:
    return not np.isnan(values).all()
