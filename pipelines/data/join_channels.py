"""Join the online and the store arrays into one series that has two channels.

An array that is called a pair here is 2 x series x periods, with the online channel first.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .channels import ONLINE, STORE
from .observations import MIN_SALES_WEIGHT, PRICES, Channel
from .provenance import Origins

_OPTIONAL_CHANNEL_FIELDS = ("on_hand", "in_stock", "views", "views_in_stock")
_SHARED_STOCK_AGREEMENT = 0.9
"""Where the channels' stock counts agree this often, they are one count, written twice."""
_PRICE_TOLERANCE = 0.02
_MAX_DIFFERING_SHARE = 0.1
"""There is a warning if the two prices differ by over the tolerance in more of the periods."""


@dataclass(frozen=True)
class PriceGaps:
    """Per series: the periods in which both channels have a price, and in which those differ."""

    compared: np.ndarray
    differing: np.ndarray


def join_channels(
    channel_fields: Sequence[dict[str, np.ndarray]],
    launches: Sequence[np.ndarray],
    shares_stock: bool,
) -> tuple[dict[str, np.ndarray], tuple[Channel, ...]]:
    """Return the joined fields and the two channels, given the fields and launches of each.

    Units add up, prices are averaged by units sold, and `in_stock` is averaged evenly. Stock has
    its own rule. Any other field takes the larger value.
    """
    pairs = {name: _pair(channel_fields, name) for name in channel_fields[ONLINE]}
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
    if "on_hand" in pairs:
        joined["on_hand"], pairs["on_hand"] = _join_stock(pairs["on_hand"], listed, shares_stock)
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


def stock_agreement(counts: np.ndarray) -> tuple[int, int]:
    """Return how many cells of a pair of stock counts can be compared, and how many agree."""
    comparable = ~np.isnan(counts).any(0) & (counts > 0).any(0)
    return int(comparable.sum()), int((comparable & (counts[ONLINE] == counts[STORE])).sum())


def is_one_stock(comparable: int, agreeing: int) -> bool:
    """Tell from the catalog's `stock_agreement` whether both channels count the same stock."""
    return bool(comparable == 0 or agreeing / comparable >= _SHARED_STOCK_AGREEMENT)


def compare_prices(channel_fields: Sequence[dict[str, np.ndarray]]) -> PriceGaps | None:
    """Compare the channels' prices, if there are two channels and they have any."""
    if len(channel_fields) == 1 or "price" not in channel_fields[ONLINE]:
        return None
    gap = np.abs(channel_fields[ONLINE]["price"] / channel_fields[STORE]["price"] - 1)
    return PriceGaps((~np.isnan(gap)).sum(axis=1), (gap > _PRICE_TOLERANCE).sum(axis=1))


def channel_warnings(price_gaps: PriceGaps | None, shares_stock: bool) -> list[str]:
    """Say where the channels have been joined in a way that may not be meant."""
    warnings = []
    if price_gaps is not None:
        share = price_gaps.differing.sum() / max(price_gaps.compared.sum(), 1)
        if share > _MAX_DIFFERING_SHARE:
            warnings.append(
                f"Online and store prices differ in {share:.0%} of the periods. Backstock keeps "
                "one price for both: their mean, weighed by sales."
            )
    if not shares_stock:
        warnings.append(
            "The channels' rows give different on_hand, so each is taken as that channel's part of "
            "the stock, and they are added up. If one is the whole stock, leave the other blank."
        )
    return warnings


def _channel(pairs: dict[str, np.ndarray], index: int, launch: np.ndarray) -> Channel:
    """Return one channel's side of the pairs."""
    optional = {name: pairs[name][index] for name in _OPTIONAL_CHANNEL_FIELDS if name in pairs}
    return Channel(launch=launch, units=pairs["units"][index], **optional)


def _join_stock(
    counts: np.ndarray, listed: np.ndarray, shares_stock: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Return the series' stock, and the pair of stocks that the channels could sell from."""
    if shares_stock:
        shared = np.fmax(*counts)
        return shared, np.stack([shared, shared])
    # A blank makes the total unknown, unless that channel is not launched or is never counted.
    needs_count = listed & ~np.isnan(counts).all(2, keepdims=True)
    total = np.where(needs_count, counts, np.nan_to_num(counts)).sum(0)
    return np.where(np.isnan(counts).all(0), np.nan, total), counts


def _pair(channel_fields: Sequence[dict[str, np.ndarray]], name: str) -> np.ndarray:
    return np.stack([fields[name] for fields in channel_fields])


def _weighted_mean(pair: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Average a pair so that equal values stay exactly as they are. A blank takes the other."""
    online, store = np.where(np.isnan(pair), pair[::-1], pair)
    return online + (store - online) * weight[STORE] / weight.sum(0)
