"""Whether orders are for now, or look back and must leave the live orders alone."""

from datetime import date

from ..core.config import Config
from ..core.errors import InputError, TransientError
from ..data.ingest import read_history
from ..data.observations import Observations
from ..workspace.live import LiveOrders, read_live


def live_after_recommend(
    config: Config, observations: Observations, asked: date | None
) -> LiveOrders | None:
    """The record of the orders as the live ones; None if `asked`, the --as-of, is past."""
    if asked and (_precedes(asked, read_live(config)) or _sales_have_passed(config, observations)):
        return None
    return LiveOrders(observations.as_of)


def live_after_retrain(
    config: Config, observations: Observations, asked: date | None
) -> LiveOrders | None:
    """Likewise, except that a workspace without real orders may be walked through past days."""
    if asked is None:
        return LiveOrders(observations.as_of)
    live = read_live(config)
    if _precedes(asked, live):
        return None
    replayed = _sales_have_passed(config, observations)
    if replayed and live and not live.replayed:
        return None
    return LiveOrders(observations.as_of, replayed)


def check_moves_on(config: Config, orders: LiveOrders | None) -> list[str]:
    """A warning if an export that ends too early takes the live orders back in time."""
    if orders is None or (live := read_live(config)) is None or orders.as_of >= live.as_of:
        return []
    return [
        f"These orders are for {orders.as_of}, and replace later ones, for {live.as_of}. Check "
        "that the sales are the newest export."
    ]


def _precedes(asked: date, live: LiveOrders | None) -> bool:
    return live is not None and asked < live.as_of


def _sales_have_passed(config: Config, observations: Observations) -> bool:
    """Whether the period that `history` ends before is over, and whole in the files."""
    if observations.calendar.index(date.today()) <= observations.periods:
        return False
    try:
        return read_history(config).as_of > observations.as_of
    except TransientError:
        raise
    except InputError:
        # The files were readable up to that day, so the fault lies in what came after it.
        return True
