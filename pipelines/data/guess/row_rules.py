"""The keys that a table's cells call for: rows to leave out, packs, channels and a time zone."""

from datetime import datetime, timedelta

import numpy as np
from pydantic import ValidationError

from ...core.source_schema import Source
from ..channels import BOTH, ONLINE, channel_of
from ..read.language.concepts import meaning_of
from ..read.rows.derived import FEE_NAME
from ..read.uom import is_pack, size_of
from ..read.values.stamps import are_utc_stamps, split_stamps
from .choice import Choice, Option
from .exports import Exports
from .first_lines import with_order_cells_carried
from .status_choices import with_status_rules
from .table_guess import TableGuess

_MAX_LABELS = 12
_MAX_PACK_SIZE = 1e6
_BUSIEST_HOUR = 14
"""Shops' sales centre on about this hour of their own day."""
_MIN_HOURS_FOR_ZONE = 6
_PLACEHOLDER = (
    r"(?i)\W*(none|null|unknown|undefined|error|blank|empty|not set|no (item|product|sku)|unbekannt"
    r"|inconnu|desconocido|desconhecido|sconosciuto|onbekend|未知|n/a|nan)\W*"
)
_FEE = FEE_NAME.removeprefix("(?i)")


def with_row_rules(exports: Exports, table: TableGuess) -> TableGuess:
    if table.is_sales and not table.preset:
        table = with_order_cells_carried(table)
    if table.role in ("history", "purchase_orders"):
        table = with_status_rules(exports, table)
    if table.role == "history":
        table = _with_time_zone(_with_online_channels(exports, table))
    if table.is_sales and not table.preset:
        table = _without_other_than_goods(table)
    if table.role == "purchase_orders" and not table.preset:
        table = _without_proposals(table)
    return _with_pack_sizes(exports, table)


def _without_other_than_goods(table: TableGuess) -> TableGuess:
    """Leave out the lines whose product is a placeholder such as "NONE", a fee or the shipping."""
    for heading in table.headings_of("sku")[:1]:
        texts = table.sample.rows[heading].drop_duplicates()
        is_placeholder = texts.str.fullmatch(_PLACEHOLDER)
        if "sku_fallback" in table.settings and is_placeholder.any():
            table = table.with_settings({"blanks": texts[is_placeholder].tolist()})
            texts = texts[~is_placeholder]
        others = texts[texts.str.fullmatch(f"{_PLACEHOLDER}|{_FEE}")].tolist()
        if 0 < len(others) < len(texts):
            options = (
                Option("no, their rows are left out", {"drop": {heading: others}}),
                Option("yes", {}),
            )
            listed = ", ".join(f'"{each[:40]}"' for each in others[:_MAX_LABELS])
            table = table.decide(Choice("drop", f"Are these products: {listed}?", options))
    return table


def _without_proposals(table: TableGuess) -> TableGuess:
    """Leave out the lines without a day of ordering, if all have another date, of their entry."""
    sample = table.sample
    unread = [each for each in sample.headings if each not in table.headings_of(*table.columns)]
    is_entered = any(
        meaning_of(each).mentions("date", "created")
        and sample.profile(each).filled.all()
        and sample.profile(each).is_dates
        for each in unread
    )
    for heading in table.headings_of("ordered") if is_entered else ():
        if 0 < sample.profile(heading).filled_share < 1:
            options = (
                Option("they are proposals, and are left out", {"drop": {heading: [""]}}),
                Option("they are on order", {}),
            )
            return table.decide(Choice("drop", f'What of the rows without "{heading}"?', options))
    return table


def _with_pack_sizes(exports: Exports, table: TableGuess) -> TableGuess:
    """Ask for the size of a unit of measure that is a pack, or is one of a product's several."""
    headings = table.headings_of("uom")
    if len(headings) != 1 or table.holds("uom_size"):
        return table
    heading = headings[0]
    counts = exports.count_values(table.sample, headings)[heading]
    key = table.headings_of("sku")
    pairs = table.sample.rows[[*key, heading]]
    pairs = pairs[pairs[heading] != ""].drop_duplicates()
    mixed = set(pairs[heading][pairs.duplicated(key, keep=False)]) if key else set(counts)
    for label, rows in counts.most_common(_MAX_LABELS):
        size = size_of(label, table.settings.get("uom_sizes", {}))
        if size is None and (is_pack(label) or label in mixed):
            table = table.decide(_size_choice(heading, label, rows))
        elif size not in (None, 1):
            table = table.with_settings({}, f'each "{label}" is {size:g} units')
    return table


def _size_choice(heading: str, label: str, rows: int) -> Choice:
    def of_size(text: str) -> Option | None:
        try:
            size = float(text.replace(",", "."))
        except ValueError:
            return None
        number = int(size) if size.is_integer() else size
        option = Option(f"{size:g}", {"uom_sizes": {label: number}})
        return option if 0 < size <= _MAX_PACK_SIZE else None

    question = f'How many units is one "{label}"? {rows:,} row(s) have it under "{heading}".'
    return Choice("uom_sizes", question, (Option("1", {"uom_sizes": {label: 1}}),), of_size)


def _with_online_channels(exports: Exports, table: TableGuess) -> TableGuess:
    """List the online channels for the user to complete, unless every label is understood."""
    headings = table.headings_of("channel")
    if len(headings) != 1 or "online" in table.settings:
        return table
    labels = sorted(exports.count_values(table.sample, headings)[headings[0]].keys() - {""})
    if all(channel_of(label) != BOTH for label in labels):
        return table
    online = [label for label in labels if channel_of(label) == ONLINE]
    reason = "list the channels that are online; the rest count as in store"
    return table.with_settings({"online": online}, reason)


def _with_time_zone(table: TableGuess) -> TableGuess:
    """Ask for the shop's zone if the times are in UTC. Until it is given, the days stay UTC's."""
    headings = table.headings_of("date")
    if len(headings) != 1 or "timezone" in table.settings:
        return table
    profile = table.sample.profile(headings[0])
    if profile.texts.empty or not are_utc_stamps(profile.texts):
        return table
    zones = {"UTC": "the days stay as they are written"}
    if offset := datetime.now().astimezone().utcoffset():
        zones[_zone_name(offset)] = "as on this computer"
    hours = split_stamps(profile.texts).minutes / 60
    hours = hours[~np.isnan(hours)]
    if len(np.unique(hours.astype(int))) >= _MIN_HOURS_FOR_ZONE:
        centre = np.angle(np.exp(2j * np.pi * hours / 24).sum()) * 12 / np.pi
        ahead = timedelta(hours=(round(_BUSIEST_HOUR - centre) + 12) % 24 - 12)
        zones.setdefault(_zone_name(ahead), "the sales would then centre on the afternoon")
    options = tuple(Option(f"{zone}: {why}", {"timezone": zone}) for zone, why in zones.items())
    question = (
        f"The times are in UTC, as {profile.examples(1)[0]} is. Which zone is the shop in, "
        'such as "America/Chicago" or "UTC-6"?'
    )
    return table.decide(Choice("timezone", question, options, _zone_option))


def _zone_name(offset: timedelta) -> str:
    hours, minutes = divmod(abs(offset) // timedelta(minutes=1), 60)
    ahead = f"{'-' if offset < timedelta(0) else '+'}{hours}" + (f":{minutes}" if minutes else "")
    return f"UTC{ahead}" if offset else "UTC"


def _zone_option(text: str) -> Option | None:
    try:
        Source(path=".", timezone=text)
    except ValidationError:
        return None
    return Option(text, {"timezone": text})
