"""The nightly flow: train on the files, challenge the champion, and publish the orders.

Its stages are imported only when it is called, while Prefect's server starts.
"""

from datetime import date
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from .. import tasks  # noqa: F401  Turns Prefect's telemetry off, so it must come first.

# isort: split
from prefect import runtime

from ..pipelines.core.imports import importing
from ..pipelines.core.quiet import quietly
from ..pipelines.validate.validator import prepare_validator
from ..tasks.flow_run import reported_flow, run_name

if TYPE_CHECKING:
    from ..pipelines.report.summary import RunSummary


def _name() -> str:
    parameters = runtime.flow_run.parameters
    as_of = parameters["as_of"]
    return run_name("retrain", parameters["config"], f"as of {as_of}" if as_of else None)


def _import_stages() -> None:
    with importing():
        import_module(".retraining", __package__)
        prepare_validator()


@reported_flow(_name, _import_stages)
def retrain(
    config: Path | str = "backstock.toml", as_of: date | None = None, accept_data_loss: bool = False
) -> "RunSummary":
    """Turn a retailer's files into tonight's orders.

    In Python, `config` may be a dict, and `frames={"history": ...}` gives DataFrames as sources.
    """
    with importing():
        from .retraining import run_stages
    return run_stages(config, as_of, accept_data_loss)


@quietly()
def demo(folder: Path | str = "demo", channels: bool = False) -> "RunSummary":
    """Write a sample retailer's files into `folder`, and retrain on them."""
    with importing():
        from ..pipelines.synthetic.retailer import write_sample
    return retrain(write_sample(Path(folder), skus=80, channels=channels))
