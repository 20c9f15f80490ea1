"""Join the online and the store arrays into one series that has two channels.

An array that is called a pair here is 2 x series x periods, with the online channel first.
"""

from collections.abc import Sequence

import numpy as np

from .channels import ONLINE, STORE
from .observations import Channel
from .provenance import Origins
from .records import MIN_SALES_WEIGHT, PRICES

_OPTIONAL_CHANNEL_FIELDS = ("on_hand", "in_stock", "views", "views_in_stock")
_SHARED_STOCK_AGREEMENT = 0.9
"""Where the channels' stock counts agree this often, they are one count, written twice."""
_PRICE_TOLERANCE = 0.02
_MAX_DIFFERING_SHARE = 0.1
"""There is a warning if the two prices differ by over the tolerance in more of the periods."""


def join_channels(
    channel_fields: Sequence[dict[str, np.ndarray]],
    launches: Sequence[np.ndarray],
    notes: list[str],
) -> tuple[dict[str, np.ndarray], tuple[Channel, ...]]:
    """Return the joined fields and the two channels, given the fields and launches of each.

    Units add up, prices are averaged by units sold, and `in_stock` is averaged evenly. Stock has
    its own rule. Any other field takes the larger value.
    """
    names = dict.fromkeys(name for fields in channel_fields for name in fields)
    pairs = {name: _pair([fields.get(name) for fields in channel_fields]) for name in names}
    units = pairs["units"]
    periods = units.shape[2]
    listed = np.arange(periods) >= np.stack(launches)[:, :, None]

    joined = {name: np.fmax(*pair) for name, pair in pairs.items()}
    joined["units"] = np.where(listed.any(0), np.where(listed, units, 0).sum(0), np.nan)
    for name in pairs.keys() & {*PRICES, "in_stock"}:
        weight = np.ones_like(pairs[name])
        if name in PRICES:
            weight[:, :, :periods] = np.nan_to_num(units).clip(MIN_SALES_WEIGHT)
        joined[name] = _weighted_mean(pairs[name], weight)
    if "price" in pairs:
        _warn_of_two_prices(pairs["price"], notes)
    if "on_hand" in pairs:
        joined["on_hand"], pairs["on_hand"] = _join_stock(pairs["on_hand"], listed, notes)
    return joined, tuple(_channel(pairs, index, launch) for index, launch in enumerate(launches))


def join_origins(online: Origins, store: Origins, channels: Sequence[Channel]) -> Origins:
    """Point each period at the row of the channel that sold more."""
    store_leads = np.nan_to_num(channels[STORE].units) >= np.nan_to_num(channels[ONLINE].units)
    in_store = (store.column >= 0) & (store_leads | (online.column < 0))
    return Origins(
        columns=online.columns + store.columns,
        column=np.where(in_store, store.column + len(online.columns), online.column),
        row=np.where(in_store, store.row, online.row),
    )


def _channel(pairs: dict[str, np.ndarray], index: int, launch: np.ndarray) -> Channel:
    """Return one channel's side of the pairs, without the fields that are all blank for it."""
    optional = {
        name: pairs[name][index]
        for name in _OPTIONAL_CHANNEL_FIELDS
        if name in pairs and not np.isnan(pairs[name][index]).all()
    }
    return Channel(launch=launch, units=pairs["units"][index], **optional)


def _join_stock(
    counts: np.ndarray, listed: np.ndarray, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the series' stock, and the pair of stocks that the channels could sell from."""
    comparable = ~np.isnan(counts).any(0) & (counts > 0).any(0)
    agree = counts[ONLINE] == counts[STORE]
    if not comparable.any() or agree[comparable].mean() >= _SHARED_STOCK_AGREEMENT:
        shared = np.fmax(*counts)
        return shared, np.stack([shared, shared])
    notes.append(
        "The channels' rows give different on_hand, so each is taken as that channel's part of the "
        "stock, and they are added up. If one is the whole stock, leave the other blank."
    )
    # A blank makes the total unknown, unless that channel is not launched or is never counted.
    needs_count = listed & ~np.isnan(counts).all(2, keepdims=True)
    total = np.where(needs_count, counts, np.nan_to_num(counts)).sum(0)
    return np.where(np.isnan(counts).all(0), np.nan, total), counts


def _warn_of_two_prices(prices: np.ndarray, notes: list[str]) -> None:
    gap = np.abs(prices[ONLINE] / prices[STORE] - 1)
    share = (gap > _PRICE_TOLERANCE).sum() / max((~np.isnan(gap)).sum(), 1)
    if share > _MAX_DIFFERING_SHARE:
        notes.append(
            f"Online and store prices differ in {share:.0%} of the periods. Backstock keeps one "
            "price for both: their mean, weighed by sales."
        )


def _pair(arrays: list[np.ndarray | None]) -> np.ndarray:
    """Stack the channels' arrays, with NaN for a channel that lacks the field."""
    given = next(values for values in arrays if values is not None)
    unknown = np.full_like(given, np.nan)
    return np.stack([unknown if values is None else values for values in arrays])


def _weighted_mean(pair: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Average a pair so that equal values stay exactly as they are. A blank takes the other."""
    online, store = np.where(np.isnan(pair), pair[::-1], pair)
    return online + (store - online) * weight[STORE] / weight.sum(0)
