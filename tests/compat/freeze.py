"""Freeze what a release stores and promises. Run it once, with that release installed:

    PYTHONPATH=tests python -m compat.freeze tests/compat/format_N

Its results are never made again by later code: users have such workspaces.
"""

import json
import shutil
import sys
import tarfile
import tempfile
from pathlib import Path

from distributed import LocalCluster

from backstock import flows
from compat.frozen import check_and_backfill_facts, incumbent_reward, retrain_on_newer_data, unpack
from compat.interface import declared_facts, run_facts
from compat.retailers import NEWER_WEEKS, RETAILERS, WEEKS, write_export, write_unchanging_files

_KEPT = ("champion", "footprint", "manifest.json", "orders.csv")


def freeze_workspace(retailer, target, compute):
    """Retrain with each policy, and keep the inputs, the orders and the packed workspace."""
    write_export(retailer, WEEKS, target)
    write_export(retailer, NEWER_WEEKS, target / "newer")
    write_unchanging_files(retailer, target)
    (target / "orders").mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        shop = Path(shutil.copytree(target, Path(scratch) / "shop"))
        config = shop / "backstock.toml"
        for policy in retailer.policies:
            print(target.name, policy, flush=True)
            text = f'{retailer.config}[policies]\ncandidates = ["{policy}"]\n'
            config.write_text(text + compute)
            assert flows.retrain(config).decision.promoted
            flows.recommend(config, out=target / "orders" / f"{policy.replace(':', '-')}.csv")
        (target / "backstock.toml").write_text(text)
        _pack(shop, target / "workspace.tar.xz")


def freeze_next_night(retailer, target, compute):
    """Keep what a retrain on the newer export finds of the champion, and all that it writes."""
    with tempfile.TemporaryDirectory() as scratch:
        config = unpack(target, Path(scratch))
        run = retrain_on_newer_data(config, compute)
        challenge = {"incumbent_reward": incumbent_reward(run), "periods": run.decision.periods}
        (target / "challenge.json").write_text(json.dumps(challenge) + "\n")
        _write_facts(run_facts(run), target / "retrain.txt")
        if retailer.channels:
            _write_facts(check_and_backfill_facts(config), target / "check_and_backfill.txt")


def _write_facts(facts, file):
    file.write_text("".join(f"{fact}\n" for fact in sorted(facts)))


def _pack(shop, archive):
    """The runs share a demand model, so together they pack to little more than one."""
    workspace = shop / "workspace"
    parts = [workspace / name for name in ("champion.json", "totals.json", "orders.csv")]
    for run in sorted((workspace / "runs").iterdir()):
        manifest = run / "manifest.json"
        manifest.write_text(manifest.read_text().replace(str(shop), "/shop"))
        parts += [run / name for name in _KEPT]
    with tarfile.open(archive, "w:xz") as packed:
        for part in parts:
            packed.add(part, part.relative_to(shop), filter=_without_owner)


def _without_owner(member):
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


def main(folder):
    """What is there already is left, so a stopped run can go on."""
    folder.mkdir(exist_ok=True)
    if not (folder / "interface.txt").exists():
        _write_facts(declared_facts(), folder / "interface.txt")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        compute = f'[compute]\nscheduler = "{cluster.scheduler_address}"\ndevice = "cpu"\n'
        for name, retailer in RETAILERS.items():
            if not (folder / name).exists():
                freeze_workspace(retailer, folder / name, compute)
            if not (folder / name / "retrain.txt").exists():
                freeze_next_night(retailer, folder / name, compute)


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())
