"""The champion against tuned (s, S), on the sample retailer with an order cost or minimum orders.

python -m studies.lots
"""

import tempfile
from pathlib import Path

from backstock import flows
from backstock.flows.console import show_only_our_progress
from backstock.pipelines.synthetic.retailer import write_sample


def main() -> None:
    show_only_our_progress()
    for setting in ("order_cost = 10.0", "min_order = 48"):
        with tempfile.TemporaryDirectory() as scratch:
            config = write_sample(Path(scratch), seed=1)
            config.write_text(config.read_text() + setting)
            run = flows.retrain(config)
        print(f"{setting}: the champion is {run.champion}")
        for name, total in run.policies.items():
            print(f"  {name:20}{total.reward:12,.0f}")


if __name__ == "__main__":
    main()
