"""A user's script, run in a shop's folder. It prints nothing, unless the product does."""

import json
import logging
import sys
import warnings
from dataclasses import asdict
from pathlib import Path

import pandas as pd
import pytest

from backstock import flows
from customers import has_marker, order_export, scratch_recorder


def settings():
    root = logging.getLogger()
    filters = [list(handler.filters) for handler in root.handlers]
    return list(root.handlers), filters, root.level, list(warnings.filters)


def main(compute):
    scratch = scratch_recorder(setattr)
    logging.basicConfig(filename="user.log", filemode="w", level=logging.INFO)
    logging.getLogger().addHandler(errors := logging.StreamHandler())
    errors.addFilter(lambda record: record.name not in ("backstock", "user"))
    before = settings()

    export = order_export(days=84)
    export.to_csv("orders.csv", index=False)
    drafted = flows.init(".")
    config = drafted.config
    config.write_text(f'{config.read_text()}\n{compute}store = "memory://scratch"\n')
    said = [asdict(drafted), asdict(flows.check(config))]

    stock = pd.DataFrame({"sku": ["007", "NA"], "on_hand": 0, "unread": "A cell of a frame"})
    run = flows.retrain(config, frames={"stock": stock})
    empty = flows.recommend(config, frames={"stock": stock})
    full = flows.recommend(config, frames={"history": export, "stock": stock.assign(on_hand=500)})
    said += [asdict(run), asdict(empty), asdict(full)]

    assert full.to_frame().order_quantity.sum() == 0
    assert empty.to_frame().order_quantity.sum() == run.units_ordered > 0
    pd.testing.assert_frame_equal(run.to_frame(), empty.to_frame(), check_dtype=False)
    for table in ("orders", "forecast", "backtest", "demand"):
        assert set(run.to_frame(table).sku) == {"007", "NA"}
    assert run.to_frame("policies").policy.tolist() == list(run.policies)
    assert max(len(repr(run)), len(repr(full))) < 100
    manifest = json.loads((run.run_dir / "manifest.json").read_text())
    assert list(manifest["inputs"]) == ["orders.csv", 'frames["stock"]']

    Path("orders.csv").write_text(export.to_csv(index=False) + "Qzxmark,1,2\n")
    for frames in (None, {"history": export.assign(**{"Lineitem quantity": "two"})}):
        with pytest.raises(flows.InputError, match=r", row \d") as caught:
            flows.retrain(config, frames=frames)
        said.append(caught.value)
    Path("orders.csv").unlink()

    assert scratch
    assert not any(map(has_marker, [str(said), *scratch]))
    assert settings() == before, (settings(), before)
    logging.getLogger("user").info("The end")


if __name__ == "__main__":
    main(sys.argv[1])
