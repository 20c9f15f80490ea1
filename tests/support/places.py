"""Where the repository and its frozen workspaces are."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
FORMAT_1 = ROOT / "tests" / "compat" / "format_1"
