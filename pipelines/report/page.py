"""A report as one HTML file that holds its own style, scripts and data, and may fetch nothing."""

import base64
import gzip
import hashlib
import json
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..workspace.files import replacing

_FOLDER = Path(__file__).with_name("templates")
_SCRIPTS = ("charts.js", "prices.js", "products.js")


def packed(content: bytes) -> str:
    """The page unpacks it. Users' text in it cannot end its element, whatever that text is."""
    return base64.b64encode(gzip.compress(content, compresslevel=4, mtime=0)).decode()


def packed_json(value: Any) -> str:
    return packed(json.dumps(value, allow_nan=False, separators=(",", ":")).encode())


def render(template: str, **context: Any) -> str:
    return _environment().get_template(template).render(**context)


def write_page(file: Path, template: str, **context: Any) -> None:
    script = "\n".join((_FOLDER / name).read_text(encoding="utf-8") for name in _SCRIPTS)
    plotly, plotly_hash = _plotly()
    page = render(
        template,
        style=(_FOLDER / "page.css").read_text(encoding="utf-8"),
        script=script,
        plotly=plotly,
        script_hashes=[_hash(script.encode()), plotly_hash],
        **context,
    )
    with replacing(file) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace", newline="\n")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_FOLDER),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "whole": lambda value: f"{round(value):,}".replace("-", "\N{MINUS SIGN}"),
        "signed": lambda value: f"{round(value):+,}".replace("-", "\N{MINUS SIGN}"),
        "share": lambda value: f"{value:.1%}".replace("-", "\N{MINUS SIGN}"),
        "fine": lambda value: f"{value:,.2f}" if value >= 0.1 or not value else f"{value:.4f}",
        "packed": packed_json,
    }
    return environment


@cache
def _plotly() -> tuple[str, str]:
    source = files("plotly").joinpath("package_data", "plotly.min.js").read_bytes()
    return packed(source), _hash(source)


def _hash(script: bytes) -> str:
    return base64.b64encode(hashlib.sha256(script).digest()).decode()
