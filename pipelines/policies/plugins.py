"""Load a user's own policy class, which `candidates` names as "module:Class".

Only a name in the config is ever imported, never one that is read from a stored run.
"""

import hashlib
import sys
from dataclasses import is_dataclass
from importlib import import_module
from pathlib import Path
from traceback import walk_tb
from types import ModuleType

import cloudpickle

from ..core.config import Config
from ..core.errors import InputError
from .base import Policy


def load_plugin(name: str, config: Config) -> tuple[type[Policy], str]:
    """Return the class and a digest of its file. A file beside the config goes before a package."""
    place = f'{config.file.name}, [policies] candidates: "{name}"'
    module_name, _, class_name = name.partition(":")
    parts = module_name.split(".")
    if not all(part.isidentifier() for part in (*parts, class_name)):
        raise InputError(f'{place} is not an import path, as "my_policies:Careful" is.')
    file = config.file.parent.joinpath(*parts).with_suffix(".py")
    module = _import(module_name, file, place)

    kind = getattr(module, class_name, None)
    if not (isinstance(kind, type) and issubclass(kind, Policy)):
        raise InputError(
            f"{place}: {module_name} has no subclass of backstock.flows.Policy named {class_name}."
        )
    # `is_dataclass` alone would pass an undecorated subclass of a dataclass.
    if not is_dataclass(kind) or "__dataclass_fields__" not in vars(kind):
        raise InputError(
            f"{place}: put @dataclass(frozen=True) on it. Its fields are what is saved."
        )
    missing_methods = sorted(kind.__abstractmethods__)
    if missing_methods:
        raise InputError(f"{place} lacks the method {' and '.join(missing_methods)}.")
    # Catalogs with the same code share a module, whose `__file__` is only the first one's.
    source = file if file.is_file() else Path(module.__file__ or "")
    return kind, _digest(source)


def _import(module_name: str, file: Path, place: str) -> ModuleType:
    """Import the file if it exists, and else the package. Errors begin with `place`."""
    try:
        return _import_file(file) if file.is_file() else import_module(module_name)
    except Exception as error:
        # A module that is missing may also be one that the user's code imports.
        if isinstance(error, ModuleNotFoundError) and f"{module_name}.".startswith(
            f"{error.name}."
        ):
            raise InputError(f"{place}: there is no {file}, nor a package {module_name}.") from None
        raise InputError(f"{place}: importing it fails: {_describe(error, file)}") from None


def _import_file(file: Path) -> ModuleType:
    """Run the file as a module that is named after its content.

    So an edit counts at once, and two catalogs' files do not clash. The module is pickled by value,
    which sends Dask's workers the code itself.
    """
    name = f"backstock_plugin_{_digest(file)[:16]}"
    if name not in sys.modules:
        module = ModuleType(name)
        module.__file__ = str(file)
        sys.modules[name] = module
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
    """Return the error as text, after the last line of `file` in its traceback, if there is one."""
    where = ""
    for frame, line_number in walk_tb(error.__traceback__):
        if frame.f_code.co_filename == str(file):
            where = f"{file.name}, line {line_number}: "
    return f"{where}{type(error).__name__}: {error}"
