"""The ways of ordering that the compiled rollout knows, and how a rule says that it uses one."""

from collections.abc import Callable
from enum import IntEnum
from typing import Any, TypeVar

Act = TypeVar("Act", bound=Callable[..., Any])


class OrderForm(IntEnum):
    """How `act` turns a period's prepared columns into a raw order."""

    BASE_STOCK = 0
    """Columns: the level to order up to."""
    CAPPED_BASE_STOCK = 1
    """Columns: that level, and the largest order."""
    MIN_MAX = 2
    """Columns: the reorder point s, and the level S."""
    SPAN_QUANTILES = 3
    """Columns: the lot, and a level for each span."""


def orders_by(form: OrderForm) -> Callable[[Act], Act]:
    """Declare that an `act` method has that form.

    The mark is on the method, so a subclass that overrides `act` loses it, and runs in torch.
    """

    def mark(act: Act) -> Act:
        vars(act)["order_form"] = form
        return act

    return mark


def form_of(act: Callable[..., Any]) -> OrderForm | None:
    """Return the form that an `act` method has declared, if any."""
    return getattr(act, "order_form", None)
