"""Load backstock.toml into a checked `Config`. Its tables and keys are in config_schema.py."""

import re
import tomllib
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError

from .config_messages import explain_error
from .config_schema import ConfigSchema
from .errors import InputError
from .redaction import without_secrets

CONFIRM = "# CONFIRM"
"""The comment that `init` puts after a value that it had to guess."""

DICT_NAME = "config"
"""What messages call a config that is a dict. It counts as a file in the current folder."""

_MAX_NESTING = 8
_STRING = r'"(?:[^"\\]|\\.)*"' + r"|'[^']*'"
_MARKED_KEY = re.compile(rf"""\s*([\w.]+) *=(?:[^#"']|{_STRING})*{CONFIRM}""")
_NAMED_MARK = re.compile(rf"\s*{CONFIRM} \((.+?)\): ")
"""A mark on a line of its own, for a choice that no key stands for."""
_TABLE_HEADER = re.compile(r"\s*\[\[? *(\w+)[\w. ]*\]\]?\s*(#.*)?$")


class Config(ConfigSchema):
    """A config's checked content, and the file that it came from."""

    file: Path
    unconfirmed: tuple[str, ...] = ()
    """The guesses of `init` that still have its `CONFIRM` mark, each by its `mark_name`."""
    frames: dict[str, Any] = Field(default={}, exclude=True, repr=False)
    """The DataFrames that stand for sources, each by its source's `path`."""

    @property
    def unconfirmed_warnings(self) -> tuple[str, ...]:
        """The warning of `unconfirmed`, if anything is."""
        if not self.unconfirmed:
            return ()
        return (
            f"These are still guesses: {', '.join(self.unconfirmed)}. Do not place the orders "
            f'until you have set them in {self.file.name} and removed "{CONFIRM}".',
        )

    @property
    def root(self) -> Path:
        """The workspace's folder."""
        return self.locate(self.workspace)

    @property
    def catalog(self) -> str:
        """The catalog's name, as it appears in deployments and in the Prefect UI."""
        return self.name or catalog_name(self.file)

    def locate(self, path: str) -> Path:
        """Resolve a path from the config: a relative one starts at the config's folder."""
        return self.file.parent / Path(path).expanduser()


def catalog_name(file: Path) -> str:
    """Name a catalog that has no `name` after its config file; for backstock.toml, its folder."""
    is_unnamed = file.stem == "backstock" or file.name == DICT_NAME
    name = file.resolve().parent.name if is_unnamed else file.stem
    return re.sub(r"[^\w-]+", "-", name).strip("-") or "catalog"


def load_config(file: Path) -> Config:
    """Read and check a config file. Any fault in it raises an `InputError`."""
    return parse_config(read_text(file), file)


def read_text(file: Path) -> str:
    """Return a config file's text."""
    try:
        return file.read_text(encoding="utf-8-sig")
    except FileNotFoundError:
        raise InputError(
            f"{file}: no such config file.\n"
            "Name yours with -c FILE, or write one with `backstock init DIR`."
        ) from None
    except (OSError, UnicodeDecodeError) as error:
        raise InputError(f"{file}: not readable as text in UTF-8: {error}") from None


def parse_config(text: str, file: Path) -> Config:
    """Check a config's text. `file` is for messages, and relative paths start at its folder."""
    return check_config(parse_toml(text, file), file, text)


def parse_toml(text: str, file: Path) -> dict[str, Any]:
    """Return a config's content, as yet unchecked."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{file}: not valid TOML: {error}") from None
    except RecursionError:
        raise InputError(f"{file}: its brackets are nested too deeply. Remove them.") from None
    except ValueError:
        raise InputError(f"{file}: a number has thousands of digits. Correct it.") from None


def check_config(content: dict[str, Any], file: Path, text: str) -> Config:
    """Check a config's content, which is in the types that TOML has. The `text` has its marks."""
    _check_values(file, content, ())
    try:
        settings = ConfigSchema.model_validate(content)
    except ValidationError as error:
        messages = [f"{file.name}: {explain_error(details)}" for details in error.errors()]
        raise InputError("\n".join(messages)) from None
    unconfirmed = _marks(text, content)
    return Config(**dict(settings), file=file.absolute(), unconfirmed=unconfirmed)


def mark_name(key: str, path: str | None) -> str:
    """Return what warnings call a marked key. That of a source has the source's path."""
    return f"{key} of {without_secrets(path)}" if path else key


def _marks(text: str, content: dict[str, Any]) -> tuple[str, ...]:
    """Return the name of each `CONFIRM` mark in a config's text, given its parsed content."""
    names = []
    histories = iter(content["history"])
    table: dict[str, Any] = {}
    for line in text.split("\n"):
        if header := _TABLE_HEADER.match(line):
            if header[1] != "history":
                table = content.get(header[1], {})
            elif "[[" in header[0]:
                table = next(histories, {})
        elif marked := _MARKED_KEY.match(line):
            names.append(mark_name(marked[1], table.get("path")))
        elif named := _NAMED_MARK.match(line):
            names.append(named[1])
    return tuple(dict.fromkeys(names))


def _check_values(file: Path, value: Any, keys: tuple[str, ...], depth: int = 0) -> None:
    """Refuse the values that TOML allows but that no setting can hold and no message can show."""
    place = f"{file.name}: {'.'.join(keys[:3])}"
    if depth > _MAX_NESTING:
        raise InputError(f"{place} is nested too deeply. Remove it.")
    if isinstance(value, int) and abs(value) >= 2**63:
        raise InputError(f"{place} is too large a number. Correct it.")
    if isinstance(value, str) and "\0" in value:
        raise InputError(f"{place} holds the character \\u0000. Remove it.")
    if isinstance(value, dict):
        for key, item in value.items():
            _check_values(file, item, (*keys, key), depth + 1)
    if isinstance(value, list):
        for item in value:
            _check_values(file, item, keys, depth + 1)
