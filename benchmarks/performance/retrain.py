"""Wall time and peak memory of the commands, with every process that they start.

    BACKSTOCK_DATA=DIR python -m performance.retrain [demo] [vn2]

The VN2 config is the one in docs/vn2.md, so this also shows that the walk-through works.
"""

import json
import os
import re
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil


def measure(folder: Path, *words: str) -> None:
    """Run `backstock WORDS` in `folder` with a Prefect database there, and print its figures."""
    command = [str(Path(sys.executable).with_name("backstock")), *words, "--json"]
    environment = os.environ | {"PREFECT_HOME": str(folder / "prefect")}
    started = time.perf_counter()
    peak_bytes = 0
    with tempfile.TemporaryFile() as output:
        process = psutil.Popen(command, cwd=folder, env=environment, stdout=output)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak_bytes = max(peak_bytes, sum(member.memory_info().rss for member in family))
            time.sleep(0.1)
        if process.returncode:
            raise SystemExit(f"backstock {words[0]} ended with status {process.returncode}")
        output.seek(0)
        result = json.load(output)
    print(f"{words[0]}: {time.perf_counter() - started:.0f} s, {peak_bytes / 2**30:.2f} GiB")
    for key in ("seconds", "champion", "accuracy", "policies"):
        if key in result:
            print(f"  {key}: {json.dumps(result[key])}")


def demo(folder: Path) -> None:
    measure(folder, "demo")


def vn2(folder: Path) -> None:
    walk_through = (Path(__file__).resolve().parents[2] / "docs" / "vn2.md").read_text()
    (folder / "backstock.toml").write_text(re.findall(r"```toml\n(.*?)```", walk_through, re.S)[0])
    (folder / "vn2").symlink_to(Path(os.environ["BACKSTOCK_DATA"]).absolute() / "vn2")
    measure(folder, "retrain")
    measure(folder, "recommend")


CATALOGS = {"demo": demo, "vn2": vn2}

if __name__ == "__main__":
    for name in sys.argv[1:] or CATALOGS:
        with tempfile.TemporaryDirectory() as scratch:
            CATALOGS[name](Path(scratch))
