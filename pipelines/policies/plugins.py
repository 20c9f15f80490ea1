"""A user's own policy class, named in `candidates` as "module:Class".

Only a name in the config is ever imported, never one that is read from a stored run.
"""

import hashlib
import sys
from dataclasses import is_dataclass
from importlib import import_module
from pathlib import Path
from types import ModuleType

import cloudpickle

from ..core.config import Config
from ..core.errors import InputError
from .base import Policy


def load_plugin(name: str, config: Config) -> tuple[type[Policy], str]:
    """The class, and a digest of its file. A file beside the config goes before a package."""
    place = f'{config.file.name}, [policies] candidates: "{name}"'
    path, _, title = name.partition(":")
    if not all(part.isidentifier() for part in (*path.split("."), title)):
        raise InputError(f'{place} is not an import path, as "my_policies:Careful" is.')
    file = config.file.parent.joinpath(*path.split(".")).with_suffix(".py")
    try:
        module = _from_file(file) if file.is_file() else import_module(path)
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and f"{path}.".startswith(f"{error.name}."):
            raise InputError(f"{place}: there is no {file}, nor a package {path}.") from None
        raise InputError(f"{place}: importing it fails: {_describe(error, file)}") from None
    kind = getattr(module, title, None)
    if not (isinstance(kind, type) and issubclass(kind, Policy)):
        raise InputError(
            f"{place}: {path} has no subclass of backstock.flows.Policy named {title}."
        )
    if not is_dataclass(kind) or "__dataclass_fields__" not in vars(kind):
        raise InputError(
            f"{place}: put @dataclass(frozen=True) on it. Its fields are what is saved."
        )
    if lacking := sorted(kind.__abstractmethods__):
        raise InputError(f"{place} lacks the method {' and '.join(lacking)}.")
    # Catalogs with the same code share a module, whose `__file__` is only the first one's.
    return kind, _digest(file if file.is_file() else Path(module.__file__ or ""))


def _from_file(file: Path) -> ModuleType:
    """Named by its content, so that an edit counts at once and two catalogs' files do not clash.
    Dask's workers are sent the code itself."""
    name = f"backstock_plugin_{_digest(file)[:16]}"
    if name not in sys.modules:
        sys.modules[name] = module = ModuleType(name)
        module.__file__ = str(file)
        try:
            exec(compile(file.read_bytes(), str(file), "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
        cloudpickle.register_pickle_by_value(module)
    return sys.modules[name]


def _digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()


def _describe(error: Exception, file: Path) -> str:
    trace = error.__traceback__
    line = ""
    while trace is not None:
        if trace.tb_frame.f_code.co_filename == str(file):
            line = f"{file.name}, line {trace.tb_lineno}: "
        trace = trace.tb_next
    return f"{line}{type(error).__name__}: {error}"
