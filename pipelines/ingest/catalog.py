"""A config's files to one History."""

from datetime import date

import numpy as np
import pandas as pd
import pyarrow

from ..config import MAX_PERIODS_AHEAD, Config
from ..errors import InputError
from ..periods import Calendar
from ..trailing import last_seen
from .channels import ONLINE, STORE, join_channels, join_origins
from .files import Reading
from .grid import Grid, find_series
from .history import KEY, Channel, Deliveries, History, Origins
from .products import costs_from_rates, describe_series, read_products
from .records import Records, read_records
from .screening import screen
from .series import choose_series
from .span import choose_span
from .supply import due_as_orders, in_periods, last_suppliers, read_orders, read_stock

_STALE_WEEKS = 4
_NO_ORDERS = pd.DataFrame(
    columns=[*KEY, "supplier", "quantity", "fill", "ordered", "due", "received"]
)


def read_history(config: Config, as_of: date | None = None) -> History:
    """What was known when the period that begins on `as_of` began; by default, all there is."""
    history = _read_unscreened(Reading(config), as_of)
    pyarrow.default_memory_pool().release_unused()
    return screen(history)


def _read_unscreened(reading: Reading, as_of: date | None) -> History:
    config = reading.config
    sources = [read_records(reading, source) for source in config.history]
    sales = _sales(config, sources, None)
    past = as_of is not None and any((s.frame.date >= pd.Timestamp(as_of)).any() for s in sales)
    if past:
        sources = [s.where((s.frame.date < pd.Timestamp(as_of)).to_numpy()) for s in sources]
        sales = _sales(config, sources, as_of)
    calendar, recorded = choose_span(sales, config.period, as_of if past else None, reading.notes)
    periods = _periods(calendar, recorded, as_of, reading.notes)
    located = any("location" in records.table for records in sales)
    del sales

    stock = read_stock(reading, config.stock, located) if config.stock and not past else None
    orders, deliveries = _NO_ORDERS, Deliveries()
    if config.purchase_orders:
        orders, deliveries = read_orders(reading, config.purchase_orders, located)
    if past:
        orders = orders[~(orders.ordered >= pd.Timestamp(as_of))]
    listing = read_products(reading)
    keys, new = choose_series(sources, stock, listing, reading.notes)

    every, launch, origins, channels = _lay_out(reading, sources, keys, calendar, periods, recorded)
    fields = {name: values for name, values in every.items() if not np.isnan(values).all()}
    products = costs_from_rates(describe_series(reading, keys, listing), fields, calendar.per_year)
    products = products.assign(new=new, supplier=last_suppliers(orders, products))
    on_hand, counted = _on_hand(reading, keys, stock, fields.get("on_hand"), recorded)

    if stock is not None and len(due := due_as_orders(stock, calendar, periods)):
        if orders.received.isna().any():
            raise InputError(
                f"{config.file.name}: open orders are in [purchase_orders] and again in the due "
                "columns of [stock], so they would count twice. Keep them in one place."
            )
        orders = pd.concat([orders, due]) if len(orders) else due
    if (strangers := orders.received.isna() & (find_series(keys, orders) < 0)).any():
        reading.notes.append(
            f"{strangers.sum()} open orders are for series without sales or stock rows, such as "
            f'"{orders.sku[strangers].iloc[0]}", and are left out.'
        )
    return History(
        calendar=calendar,
        products=products,
        launch=launch,
        stock=on_hand,
        orders=_as_they_stand(in_periods(orders, products, calendar), periods, counted, past),
        channels=channels,
        origins=origins,
        sources=tuple(reading.read),
        deliveries=deliveries,
        warnings=tuple(dict.fromkeys(reading.notes)),
        hashes=reading.hashes,
        **{"units": every["units"]} | fields,
    )


def _lay_out(
    reading: Reading,
    sources: list[Records],
    keys: pd.DataFrame,
    calendar: Calendar,
    periods: int,
    recorded: int,
) -> tuple[dict[str, np.ndarray], np.ndarray, Origins, tuple[Channel, ...]]:
    """The fields, the launches, the origins and, if anything was sold online, the channels."""
    last_plan = max(calendar.index(s.frame.date).max(initial=0) for s in sources)
    ahead = np.clip(last_plan + 1 - periods, 0, MAX_PERIODS_AHEAD)

    def grid_of(channel: int | None) -> Grid:
        grid = Grid(keys, calendar, periods, reading.notes)
        for records in sources:
            grid.add(records, recorded, ahead, channel)
        return grid

    sales = [records for records in sources if "units" in records.frame]
    if not any("channel" in s.frame and (s.frame.channel == ONLINE).any() for s in sales):
        grid = grid_of(None)
        return grid.fields, grid.finish(), grid.origins, ()
    for untold in (records for records in sales if "channel" not in records.frame):
        raise InputError(
            f"{untold.table.name}: other sales have a channel, and these have none.\n"
            'Add channel = "store" or "online" to its [[history]], or name its column with '
            'columns = { channel = "..." }.'
        )
    online, store = grid_of(ONLINE), grid_of(STORE)
    launches = online.finish(), store.finish()
    fields, channels = join_channels([online.fields, store.fields], launches, reading.notes)
    origins = join_origins(online.origins, store.origins, channels)
    return fields, np.minimum(*launches), origins, channels


def _sales(config: Config, sources: list[Records], as_of: date | None) -> list[Records]:
    with_units = [records for records in sources if "units" in records.frame]
    if not with_units:
        raise InputError(
            f'{sources[0].table.name}: no column "units". It has: '
            f"{', '.join(sources[0].table.header[:20])}.\nIn {config.file.name}, name the column "
            'of units sold with columns = { units = "..." }, or set wide = "units".'
        )
    sales = [records.sold() for records in with_units]
    if not any(len(records.frame) for records in sales):
        cure = f" before {as_of}. Choose a later --as-of." if as_of else ". Export it again."
        raise InputError(f"{sales[0].table.name}: there are no sales{cure}")
    return [records for records in sales if len(records.frame)]


def _periods(calendar: Calendar, recorded: int, as_of: date | None, notes: list[str]) -> int:
    end, period = calendar.date(recorded), calendar.period
    if as_of is None:
        if calendar.index(date.today()) - recorded > calendar.weeks(_STALE_WEEKS):
            notes.append(
                f"The sales end long before today: these orders are for the {period} that "
                f"begins on {end}. Export newer sales before placing them."
            )
        elif calendar.index(date.today()) == recorded - 1:
            hint = " If dates end their week, set week_ending = true." * (period == "week")
            notes.append(
                f"The last {period} of sales is not over yet, but counts in full. To drop it, "
                f"use --as-of {calendar.date(recorded - 1)}.{hint}"
            )
        return recorded
    periods = int(calendar.index(as_of))
    if calendar.date(periods) != as_of:
        raise InputError(
            f"--as-of {as_of} is not the first day of a {period}. "
            f"Use {calendar.date(periods)} or {calendar.date(periods + 1)}."
        )
    if periods - recorded > calendar.per_year:
        raise InputError(
            f"--as-of {as_of} is over a year after the sales end, on {end}. Export newer sales."
        )
    if periods > recorded:
        notes.append(
            f"There are no sales from {end} until {as_of}. That time counts as unrecorded, "
            "not as zero demand."
        )
    return periods


def _on_hand(
    reading: Reading,
    keys: pd.DataFrame,
    stock: pd.DataFrame | None,
    recorded: np.ndarray | None,
    periods: int,
) -> tuple[np.ndarray, np.ndarray]:
    """Units on hand, and whether they come from the stock file rather than from history."""
    on_hand = np.full(len(keys), np.nan)
    if stock is not None:
        on_hand[find_series(keys, stock)] = stock.on_hand
    counted = ~np.isnan(on_hand)
    if recorded is not None:
        last = last_seen(recorded)[:, -1]
        old = ~counted & ~np.isnan(last) & np.isnan(recorded[:, periods - 1])
        if old.any():
            reading.notes.append(
                f'For {old.sum()} series, such as "{keys.sku.iloc[old.argmax()]}", the last '
                "on_hand is from before the last period. Give today's stock in [stock]."
            )
        on_hand = np.where(counted, on_hand, last)
    if (unknown := np.isnan(on_hand)).any():
        reading.notes.append(
            f"Stock is unknown for {unknown.sum()} of {len(keys)} series, such as "
            f'"{keys.sku.iloc[unknown.argmax()]}", and counts as 0. Give it in [stock], or as '
            "on_hand in the history, which a past --as-of needs."
        )
    return np.nan_to_num(on_hand), counted


def _as_they_stand(orders: pd.DataFrame, now: int, counted: np.ndarray, past: bool) -> pd.DataFrame:
    """A delivery since the period began is in the stock file, but not in history's on_hand."""
    if past:
        orders = orders[(orders.ordered < now) & (orders.dated | ~(orders.received >= now))]
        return orders.assign(received=orders.received.where(orders.received < now))
    uncounted = (orders.received >= now) & ~counted[orders.series]
    return orders.assign(
        due=orders.due.mask(uncounted, orders.received), received=orders.received.mask(uncounted)
    )
