"""Report a failed run to a webhook."""

import logging
import os
import time
from html import escape
from typing import Any

import httpx
from prefect.context import FlowRunContext

WEBHOOK = "BACKSTOCK_WEBHOOK_URL"
"""The environment variable with the URL.

It is not a config key, since the URL is a secret and a broken config must be reported too."""

_WAIT_SECONDS = (0, 2, 8)
"""Seconds to wait before each attempt."""


def notify_failure(flow: Any, flow_run: Any, state: Any) -> None:
    """Report a flow run that failed or crashed. Prefect calls this as a state hook."""
    message = (state.message or state.name).removeprefix("Flow run encountered an exception: ")
    notify(
        flow=flow.name,
        run=flow_run.name,
        run_id=str(flow_run.id),
        state=state.name,
        message=message,
    )


def notify_of_part(message: str) -> None:
    """Report a failure within the current flow run, which itself goes on."""
    context = FlowRunContext.get()
    if context and context.flow and context.flow_run:
        run = context.flow_run
        notify(
            flow=context.flow.name,
            run=run.name,
            run_id=str(run.id),
            state="PartlyFailed",
            message=message,
        )


def notify(*, flow: str, run: str, run_id: str, state: str, message: str) -> None:
    """Post to the webhook, if there is one. `text` is what Slack, Mattermost and the like show."""
    url = os.environ.get(WEBHOOK)
    if not url:
        return
    body = {
        "text": escape(f'Backstock: "{run}" failed. {message}', quote=False),
        "flow": flow,
        "run": run,
        "run_id": run_id,
        "state": state,
        "message": message,
    }
    for wait in _WAIT_SECONDS:
        time.sleep(wait)
        try:
            status = httpx.post(url, json=body, timeout=10).status_code
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            fault = type(error).__name__
        else:
            if status < 300:
                return
            fault = f"status {status}"
            if status < 500:  # Only the server's own errors may pass.
                break
    logging.getLogger("backstock").warning("The webhook in %s was not told (%s).", WEBHOOK, fault)
