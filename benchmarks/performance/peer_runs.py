"""Runs a script of `peers/` in an environment of its own, since peers pin other versions."""

import os
import subprocess
import venv
from pathlib import Path

PEERS = Path(__file__).resolve().parents[1] / "peers"


def run_peer(name: str, *arguments: object) -> None:
    """Run `peers/NAME.py` with those arguments.

    The first call installs `NAME.txt` under `BACKSTOCK_PEERS`, by default `peers/.envs`.
    """
    environment = Path(os.environ.get("BACKSTOCK_PEERS", PEERS / ".envs")).absolute() / name
    python = environment / "bin" / "python"
    marker = environment / ".installed"
    if not marker.exists():
        venv.create(environment, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "-qr", PEERS / f"{name}.txt"], check=True)
        marker.touch()
    subprocess.run([python, "-I", PEERS / f"{name}.py", *map(str, arguments)], check=True)
