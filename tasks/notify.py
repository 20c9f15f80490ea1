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
    notify(flow.name, flow_run.name, str(flow_run.id), state.name, message)


def notify_of_part(message: str) -> None:
    """For a failure within the current flow run, which itself goes on."""
    context = FlowRunContext.get()
    if context and context.flow and (run := context.flow_run):
        notify(context.flow.name, run.name, str(run.id), "PartlyFailed", message)


def notify(flow: str, run: str, run_id: str, state: str, message: str) -> None:
    """Post to the webhook, if there is one. `text` is what Slack, Mattermost and the like show."""
    if not (url := os.environ.get(WEBHOOK)):
        return
    body = {
        "text": escape(f'Backstock: "{run}" failed. {message}', quote=False),
        "flow": flow,
        "run": run,
        "run_id": run_id,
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
