"""Backstock's Python interface: each command as a function or a Prefect flow.

Each is imported when it is first used, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..pipelines.core.imports import importing
from ..pipelines.core.quiet import keeping_logging

if TYPE_CHECKING:
    from ..pipelines.core.errors import HandOverError, InputError, ResourceError
    from ..pipelines.policies.base import Policy
    from ..pipelines.simulate.decision import Decision
    from .backfilling import backfill
    from .champions import promote, rollback, runs
    from .checking import check
    from .deploying import deploy
    from .initialising import init
    from .nightly import demo, retrain
    from .ordering import recommend
    from .serving import serve
    from .simulating import make_env, make_vector_env

__all__ = [
    "Decision",
    "HandOverError",
    "InputError",
    "Policy",
    "ResourceError",
    "backfill",
    "check",
    "demo",
    "deploy",
    "init",
    "make_env",
    "make_vector_env",
    "promote",
    "recommend",
    "retrain",
    "rollback",
    "runs",
    "serve",
]

_MODULE_OF = {
    "Decision": "..pipelines.simulate.decision",
    "HandOverError": "..pipelines.core.errors",
    "InputError": "..pipelines.core.errors",
    "Policy": "..pipelines.policies.base",
    "ResourceError": "..pipelines.core.errors",
    "backfill": ".backfilling",
    "check": ".checking",
    "demo": ".nightly",
    "deploy": ".deploying",
    "init": ".initialising",
    "make_env": ".simulating",
    "make_vector_env": ".simulating",
    "promote": ".champions",
    "recommend": ".ordering",
    "retrain": ".nightly",
    "rollback": ".champions",
    "runs": ".champions",
    "serve": ".serving",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    with importing(), keeping_logging():
        return getattr(import_module(_MODULE_OF[name], __name__), name)
