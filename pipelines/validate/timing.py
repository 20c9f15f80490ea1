"""Whether orders are for now, or look back and must leave the live orders alone."""

from datetime import date

from ..core.config import Config
from ..core.errors import InputError, TransientError
from ..data.ingest import read_in_shards
from ..data.observations import Observations
from ..workspace.live import LiveOrders, read_live


def live_after_recommend(
    config: Config, observations: Observations, requested: date | None
) -> LiveOrders | None:
    """Return the record that makes these orders the live ones; None if they look back.

    They do if `requested`, the --as-of, is before the live orders, or the sales have passed it.
    """
    if requested is not None and (
        _precedes(requested, read_live(config)) or _sales_have_passed(config, observations)
    ):
        return None
    return LiveOrders(observations.as_of)


def live_after_retrain(
    config: Config, observations: Observations, requested: date | None
) -> LiveOrders | None:
    """Return the same record for a retrain, or None.

    Here a workspace without real orders may be walked through past days. Such orders go live, and
    are marked as replayed.
    """
    if requested is None:
        return LiveOrders(observations.as_of)
    live = read_live(config)
    if _precedes(requested, live):
        return None
    replayed = _sales_have_passed(config, observations)
    if replayed and live and not live.replayed:
        return None
    return LiveOrders(observations.as_of, replayed)


def check_moves_on(config: Config, orders: LiveOrders | None) -> list[str]:
    """Warn if an export that ends too early takes the live orders back in time."""
    if orders is None:
        return []
    live = read_live(config)
    if live is None or orders.as_of >= live.as_of:
        return []
    return [
        f"These orders are for {orders.as_of}, and replace later ones, for {live.as_of}. Check "
        "that the sales are the newest export."
    ]


def _precedes(requested: date, live: LiveOrders | None) -> bool:
    return live is not None and requested < live.as_of


def _sales_have_passed(config: Config, observations: Observations) -> bool:
    """Return whether the period after the observations is over, and whole in the files."""
    if observations.calendar.index(date.today()) <= observations.periods:
        return False
    try:
        return read_in_shards(config).as_of > observations.as_of
    except TransientError:
        raise
    except InputError:
        # The files were readable up to that day, so the fault lies in what came after it.
        return True
