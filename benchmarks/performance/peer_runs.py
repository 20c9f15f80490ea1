"""Runs a script of `peers/` in an environment of its own, since peers pin other versions."""

import os
import subprocess
import venv
from pathlib import Path

HERE = Path(__file__).parents[1] / "peers"


def run_peer(name: str, *arguments: object) -> None:
    """The first call installs `NAME.txt` under `BACKSTOCK_PEERS`, by default `peers/.envs`."""
    folder = Path(os.environ.get("BACKSTOCK_PEERS", HERE / ".envs")).absolute() / name
    python = folder / "bin" / "python"
    if not (done := folder / ".installed").exists():
        venv.create(folder, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "-qr", HERE / f"{name}.txt"], check=True)
        done.touch()
    subprocess.run([python, "-I", HERE / f"{name}.py", *map(str, arguments)], check=True)
