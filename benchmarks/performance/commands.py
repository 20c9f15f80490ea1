"""Run a `backstock` command, and measure its wall time and the memory of all its processes."""

import json
import os
import sys
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

_SAMPLE_SECONDS = 0.25


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """What a command took. Memory is the peak of the resident set, in GiB."""

    seconds: float
    memory: float
    """Of all processes together. Pages that they share count for each."""
    coordinator_memory: float
    result: dict[str, Any]
    """The command's `--json`."""

    def __str__(self) -> str:
        line = (
            f"{self.seconds:.1f} s, {self.memory:.2f} GiB in all, "
            f"{self.coordinator_memory:.2f} GiB in the coordinator; {self.result['champion']}"
        )
        stages = self.result.get("seconds")
        return f"{line}\n    {json.dumps(stages)}" if stages else line


def measure(folder: Path, command: str, variables: Mapping[str, str]) -> Measurement:
    """Run `backstock COMMAND` in `folder`, with those environment variables added."""
    words = [str(Path(sys.executable).with_name("backstock")), command, "--json"]
    in_all = 0
    in_coordinator = 0
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile("w+") as progress:
        started = time.perf_counter()
        process = psutil.Popen(
            words, cwd=folder, env={**os.environ, **variables}, stdout=output, stderr=progress
        )
        while not _has_ended(process):
            with suppress(psutil.Error):
                own = process.memory_info().rss
                in_coordinator = max(in_coordinator, own)
                children = process.children(recursive=True)
                in_all = max(in_all, own + sum(child.memory_info().rss for child in children))
        seconds = time.perf_counter() - started
        if process.returncode:
            progress.seek(0)
            raise SystemExit(f"{progress.read()}{command} ended with status {process.returncode}")
        output.seek(0)
        return Measurement(
            seconds=seconds,
            memory=in_all / 2**30,
            coordinator_memory=in_coordinator / 2**30,
            result=json.load(output),
        )


def _has_ended(process: psutil.Popen) -> bool:
    """Wait until the next sample is due, or the process ends."""
    with suppress(psutil.TimeoutExpired):
        process.wait(_SAMPLE_SECONDS)
    return process.returncode is not None
