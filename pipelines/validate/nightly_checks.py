"""The checks that a retrain and `recommend` share: on the files, and then on the orders."""

from datetime import date

from ..core.config import Config
from ..core.sharding import Mapper
from ..data.costs import check_costs
from ..data.ingest import read_in_shards
from ..data.shardable import ShardableHistory
from ..decide.orders import Tonight
from ..decide.totals import compare_total
from .continuity import check_continuity
from .expect import Evaluator, expect
from .suites import validate_tonight


def read_checked_history(
    config: Config, as_of: date | None, *, accept_data_loss: bool, mapper: Mapper = map
) -> tuple[ShardableHistory, tuple[str, ...]]:
    """Read the files, and compare them with the last retrain's. Return the history and warnings."""
    history = check_costs(config, read_in_shards(config, as_of, mapper))
    changes = check_continuity(config, history, hidden=as_of is not None, accept=accept_data_loss)
    return history, (*history.provenance.warnings, *changes)


def check_orders(
    config: Config, history: ShardableHistory, tonight: Tonight, evaluate: Evaluator = expect
) -> list[str]:
    """Refuse orders or prices that break a rule. Return a warning if their total is unusual."""
    validate_tonight(config, history.sales, tonight, evaluate)
    return compare_total(config, history.as_of, tonight.period_total, tonight.recent_purchases)
