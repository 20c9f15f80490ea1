"""How far one row of the input moves the orders of the products that it is not about.

    python -m studies.one_row [--skus 12] [--weeks 60] [--catalogs 3] [--edits 20]

Each edit changes, adds or removes one row, and the whole run is done again from nothing. It passes
if no other product's order moves by over 10% and over a pack, or if the run names that row.
"""

import argparse
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from generators.one_row import (
    PASSING_VERDICTS,
    edit_one_row,
    judge,
    make_catalog,
    run,
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--skus", type=int, default=12)
    parser.add_argument("--weeks", type=int, default=60)
    parser.add_argument("--catalogs", type=int, default=3)
    parser.add_argument("--edits", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--config", default="", help="TOML to add")
    arguments = parser.parse_args()
    verdicts: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for seed in range(arguments.seed, arguments.seed + arguments.catalogs):
            tables = make_catalog(arguments.skus, arguments.weeks, seed)
            before, _warnings = run(tables, folder, arguments.config)
            random = np.random.default_rng(seed)
            for _ in range(arguments.edits):
                edit = edit_one_row(tables, random)
                verdict = judge(tables, before, edit, folder, arguments.config)
                if verdict in PASSING_VERDICTS:
                    verdicts[verdict] += 1
                else:
                    verdicts["failed"] += 1
                    print(f"catalog {seed}, {edit.table} row {edit.row}, {edit.what}: {verdict}")
    print(dict(verdicts))


if __name__ == "__main__":
    main()
