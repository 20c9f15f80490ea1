"""Prefect tasks, one per stage. Each loads its inputs, calls a pipeline, validates and saves."""

import os

QUIET = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}
"""The settings that turn Prefect's telemetry off, unless the user has set them otherwise.

Prefect reads them on import, so this package must be imported first."""

_EMBEDDED_SERVER = {
    "PREFECT_SERVER_ALLOW_EPHEMERAL_MODE": "true",
    "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS": "180",
}

for _name, _value in (QUIET | _EMBEDDED_SERVER).items():
    os.environ.setdefault(_name, _value)
