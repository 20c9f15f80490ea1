"""A report as one HTML file that holds its own style, scripts and data, and may fetch nothing."""

import base64
import gzip
import hashlib
import json
from datetime import UTC, datetime
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..evaluate.simulator_check import NOT_CHECKED
from ..policies.candidates import SIMPLE_RULE
from ..workspace.files import replacing

_TEMPLATES = Path(__file__).with_name("templates")
_SCRIPTS = ("charts.js", "prices.js", "products.js")


def packed(content: bytes) -> str:
    """Return the content in gzip and base64, so that no text in it can end its HTML element."""
    return base64.b64encode(gzip.compress(content, compresslevel=4, mtime=0)).decode()


def packed_json(value: Any) -> str:
    return packed(json.dumps(value, allow_nan=False, separators=(",", ":")).encode())


def render(template: str, **context: Any) -> str:
    """Fill in a file of templates/. Values are escaped, unless the template marks them safe."""
    return _environment().get_template(template).render(**context)


def write_page(file: Path, template: str, **context: Any) -> None:
    """Write a template that extends base.html, whose security policy allows only our scripts."""
    script = "\n".join((_TEMPLATES / name).read_text(encoding="utf-8") for name in _SCRIPTS)
    plotly, plotly_hash = _plotly()
    page = render(
        template,
        style=(_TEMPLATES / "page.css").read_text(encoding="utf-8"),
        script=script,
        plotly=plotly,
        script_hashes=[_hash(script.encode()), plotly_hash],
        written=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
        simple_rule=SIMPLE_RULE,
        simulator_not_checked=NOT_CHECKED,
        **context,
    )
    with replacing(file) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace", newline="\n")


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "whole": lambda value: _with_minus_sign(f"{round(value):,}"),
        "signed": lambda value: _with_minus_sign(f"{round(value):+,}"),
        "share": lambda value: _with_minus_sign(f"{value:.1%}"),
        "decimal": lambda value: f"{value:,.2f}" if value >= 0.1 or not value else f"{value:.4f}",
        "packed": packed_json,
    }
    return environment


def _with_minus_sign(number: str) -> str:
    return number.replace("-", "\N{MINUS SIGN}")


@cache
def _plotly() -> tuple[str, str]:
    """Return Plotly's script, packed, and the hash that lets the page run it."""
    source = files("plotly").joinpath("package_data", "plotly.min.js").read_bytes()
    return packed(source), _hash(source)


def _hash(script: bytes) -> str:
    return base64.b64encode(hashlib.sha256(script).digest()).decode()
