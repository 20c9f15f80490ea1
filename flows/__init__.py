"""Backstock's Python interface: each command as a function or a Prefect flow.

Each is imported when it is first used, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..pipelines.errors import HandOverError, InputError
    from .checking import check
    from .initialising import init
    from .nightly import demo, retrain
    from .ordering import recommend

__all__ = ["HandOverError", "InputError", "check", "demo", "init", "recommend", "retrain"]

_HOMES = {
    "HandOverError": "..pipelines.errors",
    "InputError": "..pipelines.errors",
    "check": ".checking",
    "demo": ".nightly",
    "init": ".initialising",
    "recommend": ".ordering",
    "retrain": ".nightly",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)
