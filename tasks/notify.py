"""Tell a webhook of a failed run."""

import logging
import os
import time
from html import escape
from typing import Any

import httpx
from prefect.context import FlowRunContext

WEBHOOK = "BACKSTOCK_WEBHOOK_URL"
"""An environment variable: the URL is a secret, and a broken config must be told of too."""

_WAITS = (0, 2, 8)


def notify_failure(flow: Any, flow_run: Any, state: Any) -> None:
    """A hook for Prefect."""
    message = (state.message or state.name).removeprefix("Flow run encountered an exception: ")
    _post(flow, flow_run, state.name, message)


def notify_of_part(message: str) -> None:
    """For a failure within the current flow run, which itself goes on."""
    if context := FlowRunContext.get():
        _post(context.flow, context.flow_run, "PartlyFailed", message)


def _post(flow: Any, flow_run: Any, state: str, message: str) -> None:
    """`text` is what Slack, Mattermost and the like show."""
    if not (url := os.environ.get(WEBHOOK)):
        return
    body = {
        "text": escape(f'Backstock: "{flow_run.name}" failed. {message}', quote=False),
        "flow": flow.name,
        "run": flow_run.name,
        "run_id": str(flow_run.id),
        "state": state,
        "message": message,
    }
    for wait in _WAITS:
        time.sleep(wait)
        try:
            status = httpx.post(url, json=body, timeout=10).status_code
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            fault = type(error).__name__
        else:
            if status < 300:
                return
            fault = f"status {status}"
            if status < 500:
                break
    logging.getLogger("backstock").warning("The webhook in %s was not told (%s).", WEBHOOK, fault)
