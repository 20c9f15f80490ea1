"""A frozen workspace, unpacked and taken through the next night."""

import shutil
import tarfile
from datetime import timedelta

from backstock import flows
from compat.interface import file_facts, run_facts


def unpack(frozen, folder):
    """Return the config of a copy in `folder`."""
    shutil.copytree(frozen, folder, dirs_exist_ok=True)
    with tarfile.open(folder / "workspace.tar.xz") as packed:
        # Python before 3.11.4 has no filters, and refuses the `filter` argument.
        packed.extraction_filter = getattr(tarfile, "data_filter", None)
        packed.extractall(folder)
    return folder / "backstock.toml"


def retrain_on_newer_data(config, compute):
    shutil.copytree(config.parent / "newer", config.parent, dirs_exist_ok=True)
    config.write_text(config.read_text() + compute)
    return flows.retrain(config)


def incumbent_reward(run):
    """What the former champion's trial version earned in the run's held-out periods."""
    return run.policies[run.decision.challenger].reward - run.decision.evidence.gain


def check_and_backfill_facts(config):
    tidy = config.with_name("tidy.csv")
    end = flows.check(config, out=tidy).as_of
    backfill = flows.backfill(end - timedelta(weeks=4), end - timedelta(days=1), config)
    return file_facts(tidy) | run_facts(backfill)
