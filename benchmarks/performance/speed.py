"""A default retrain beside the same by an earlier commit, by default the first release.

    BACKSTOCK_DATA=DIR python -m performance.speed [demo] [vn2] [orange_juice] [8000] [80000]

A number stands for the sample retailer with so many series. Each retrain has an empty workspace,
and is followed by a `recommend`. Each side begins with a first run of the demo, which creates its
Prefect database and compiles its loops. The VN2 config is the one in docs/vn2.md.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from backstock.pipelines.synthetic.retailer import write_sample
from generators.large_retailer import write_large_sample
from performance.commands import measure

REPOSITORY = Path(__file__).resolve().parents[2]
RELEASE = "c547af8"
CATALOGS = ["demo", "vn2", "orange_juice", "8000", "80000"]
ORANGE_JUICE = """period = "week"
[[history]]
path = "orange_juice/sales.csv"
absent = "unknown"
[defaults]
lead_time = 1
holding_rate = 0.3
stockout_cost = 0.0
[pricing]
enabled = true
"""

Variables = dict[str, str]


def write_catalog(name: str, folder: Path) -> None:
    folder.mkdir()
    if name == "demo":
        write_sample(folder, skus=80)
    elif name.isdigit():
        write_large_sample(folder, int(name) // 2)
    else:
        walk_through = (REPOSITORY / "docs" / "vn2.md").read_text()
        vn2 = re.findall(r"```toml\n(.*?)```", walk_through, re.S)[0]
        (folder / "backstock.toml").write_text({"vn2": vn2, "orange_juice": ORANGE_JUICE}[name])
        (folder / name).symlink_to(Path(os.environ["BACKSTOCK_DATA"]).absolute() / name)


def check_out(commit: str, folder: Path) -> Variables:
    """Unpack a commit's source, and return the variable under which the command runs it."""
    package = folder / "backstock"
    package.mkdir(parents=True)
    archive = ["git", "-C", str(REPOSITORY), "archive", commit, "flows", "tasks", "pipelines"]
    packed = subprocess.run(archive, check=True, capture_output=True).stdout
    subprocess.run(["tar", "x", "-C", package], input=packed, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", package], check=True)
    return {"PYTHONPATH": str(folder)}


def compare(title: str, folder: Path, sides: dict[str, Variables], commands: list[str]) -> None:
    """Run the commands by each side in turn, and print the last side's time over the first's."""
    seconds: dict[str, list[float]] = {command: [] for command in commands}
    for side, variables in sides.items():
        for command in commands:
            measured = measure(folder, command, variables)
            seconds[command].append(measured.seconds)
            print(f"  {side}, {command}: {measured}", flush=True)
        shutil.rmtree(folder / "workspace")
    for command, (earlier, now) in seconds.items():
        print(f"{title}, {command}: {now / earlier:.3f} of the time", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("catalogs", nargs="*", default=CATALOGS)
    parser.add_argument("--against", default=RELEASE, metavar="COMMIT")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        sides = {arguments.against: check_out(arguments.against, scratch / "source"), "now": {}}
        for side, variables in sides.items():
            variables["PREFECT_HOME"] = str(scratch / f"prefect {side}")
            variables["NUMBA_CACHE_DIR"] = str(scratch / f"numba {side}")
        write_catalog("demo", scratch / "first")
        compare("the first run", scratch / "first", sides, ["retrain"])
        for catalog in arguments.catalogs:
            write_catalog(catalog, scratch / catalog)
            compare(catalog, scratch / catalog, sides, ["retrain", "recommend"])


if __name__ == "__main__":
    main()
