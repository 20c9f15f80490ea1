"""A script takes an export with customers through init, check, a retrain and some failures."""

import os
import subprocess
import sys
from pathlib import Path

from customers import has_marker
from places import ROOT


def test_nothing_is_printed_and_no_customer_or_frame_is_stored(tmp_path, compute, prefect_api):
    done = subprocess.run(
        [sys.executable, ROOT / "tests" / "support" / "notebook.py", compute],
        cwd=tmp_path,
        env={name: value for name, value in os.environ.items() if "LOGGING" not in name}
        | {"PREFECT_API_URL": prefect_api},
        capture_output=True,
        text=True,
        timeout=600,
        check=False,
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", ""), done.stderr

    log = (tmp_path / "user.log").read_text()
    assert log.endswith("INFO:user:The end\n")
    records = list(Path(os.environ["PREFECT_HOME"]).glob("prefect.db*"))
    assert any(b'frames["history"], row 0' in file.read_bytes() for file in records)
    files = [*records, *(file for file in tmp_path.rglob("*") if file.is_file())]
    assert [file for file in files if has_marker(file.read_bytes())] == []
    assert [file for file in files if b"A cell of a frame" in file.read_bytes()] == []
