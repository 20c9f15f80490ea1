"""A config as Python gives it: a file or a dict, with DataFrames in place of some sources' files.

A source that is a frame gets the frame's name as its `path`, such as frames["stock"]. So messages
and the manifest name it as they would a file, and `Config.frames` has it under that name.
"""

from collections.abc import Mapping, Sequence
from os import PathLike, fspath
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .config import DICT_NAME, Config, check_config, parse_toml, read_text
from .errors import InputError
from .redaction import without_secrets
from .spelling import nearest

ConfigLike: TypeAlias = Path | str | Mapping[str, Any]
"""The path of a config, or its content."""
Frame: TypeAlias = pd.DataFrame | pd.Series
Frames: TypeAlias = Mapping[str, Frame | Sequence[Frame | None] | None]
"""By the name of a config's table, or by a source's `path`: what is read in place of its files."""
Content = dict[str, Any]

_TABLES = ("history", "products", "stock", "purchase_orders", "bundles", "segments")
_ORIGIN_KEYS = ("path", "sql", "url_env")


def open_config(config: ConfigLike, frames: Frames | None = None) -> Config:
    """Check a config, with the frames as sources. A dict's paths start at the current folder."""
    content, file, text = _read(config)
    named = {} if frames is None else _place_frames(content, frames, file)
    return check_config(content, file, text).model_copy(update={"frames": named})


def open_workspace(config: ConfigLike) -> Config:
    """Check a config of which no source will be read, so that none needs a path or a frame."""
    content, file, text = _read(config)
    content.setdefault("history", [{}])
    for table, source in _sources(content):
        if source.keys().isdisjoint(_ORIGIN_KEYS):
            source["path"] = _frame_name(table)
    return check_config(content, file, text)


def _read(config: ConfigLike) -> tuple[Content, Path, str]:
    """Return a config's unchecked content, its file, and its text if it has one."""
    if isinstance(config, Mapping):
        content = _as_toml_gives(config)
        if isinstance(content.get("history"), dict):
            content["history"] = [content["history"]]
        return content, Path.cwd() / DICT_NAME, ""
    if not isinstance(config, str | PathLike):
        raise InputError(
            f"config is a path or a dict, not a {type(config).__name__}. Give DataFrames as "
            'frames={"history": ...}, with a config such as {"period": "week"}.'
        )
    file = Path(config)
    text = read_text(file)
    return parse_toml(text, file), file, text


def _as_toml_gives(value: Any) -> Any:
    """Return a copy of a dict's content in TOML's types. A key whose value is None is left out."""
    if isinstance(value, Frame):
        raise InputError(f'{DICT_NAME} holds a DataFrame. Give it as frames={{"history": ...}}.')
    if isinstance(value, Mapping):
        return {str(key): _as_toml_gives(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_as_toml_gives(item) for item in value]
    if isinstance(value, PathLike):
        return fspath(value)
    return value.item() if isinstance(value, np.generic) else value


def _place_frames(content: Content, frames: Frames, file: Path) -> dict[str, pd.DataFrame]:
    """Make each frame the origin of its source in `content`. Return the frames by their names."""
    if not isinstance(frames, Mapping):
        raise InputError('frames is a dict by table. Write frames={"history": ..., "stock": ...}.')
    by_path: dict[str, list[Content]] = {}
    for _, source in _sources(content):
        if isinstance(source.get("path"), str):
            by_path.setdefault(source["path"], []).append(source)
    named: dict[str, pd.DataFrame] = {}
    for key, given in frames.items():
        name = _frame_name(str(key))
        if key not in _TABLES and key not in by_path:
            suggestion = nearest(str(key), [*_TABLES, *map(without_secrets, by_path)])
            raise InputError(f"{name}: {file.name} has no such table or path. {suggestion}")
        if given is None:
            continue
        places: list[tuple[str, Any, Any]]
        if key == "history":
            places = _history_places(content, given, file)
        elif key in _TABLES:
            places = [(name, content.setdefault(key, {}), given)]
        else:
            places = [(name, source, given) for source in by_path[key]]
        for name, source, frame in places:
            named[name] = _as_data_frame(name, frame)
            if isinstance(source, dict):  # Any other is refused with the rest of the config.
                _set_origin(source, name, named)
    return named


def _history_places(content: Content, given: Any, file: Path) -> list[tuple[str, Any, Any]]:
    """Return the name, source and frame for each `[[history]]` table that is given a frame."""
    name = _frame_name("history")
    is_list = isinstance(given, list | tuple)
    frames = list(given) if is_list else [given]
    sources = content.setdefault("history", [{} for _ in frames])
    if not isinstance(sources, list):
        return []
    if len(sources) != len(frames):
        raise InputError(
            f"{name} has {len(frames)}, and {file.name} has {len(sources)} [[history]].\nGive a "
            "list with a frame for each, or None where its file is to be read. Join the parts of "
            "one table with pd.concat."
        )
    return [
        (f"{name}[{number}]" if is_list else name, source, frame)
        for number, (source, frame) in enumerate(zip(sources, frames, strict=True))
        if frame is not None
    ]


def _set_origin(source: Content, name: str, named: Mapping[str, object]) -> None:
    if isinstance(source.get("path"), str) and source["path"] in named:
        raise InputError(f"{source['path']} and {name} are for the same source. Keep one.")
    for key in _ORIGIN_KEYS:
        source.pop(key, None)
    source["path"] = name


def _as_data_frame(name: str, frame: Any) -> pd.DataFrame:
    if not isinstance(frame, Frame):
        raise InputError(f"{name} is a {type(frame).__name__}. Give a pandas DataFrame.")
    return frame.to_frame() if isinstance(frame, pd.Series) else frame


def _sources(content: Content) -> list[tuple[str, Content]]:
    """Return each source that the content has, with the name of its table."""
    sources = []
    for table in _TABLES:
        entry = content.get(table)
        entries = entry if isinstance(entry, list) else [entry]
        sources += [(table, source) for source in entries if isinstance(source, dict)]
    return sources


def _frame_name(key: str) -> str:
    """Return how the caller would write the frame. Of a URL it has neither scheme nor secrets."""
    return f'frames["{without_secrets(key).rpartition("://")[2]}"]'
