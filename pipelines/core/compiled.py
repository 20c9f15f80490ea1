"""The decorator for loops that numba compiles."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[Function], Function]:
    """Compile a function on its first call, and keep the machine code for later processes.

    It runs without the interpreter's lock, and divides by zero as NumPy does. Numba notices a
    change only in the function's own file, so all that it calls must be in that file too.
    """

    def decorate(function: Function) -> Function:
        settings = {"error_model": "numpy", "nogil": True} | options
        try:
            return cast(Function, njit(cache=True, **settings)(function))
        except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
            return cast(Function, njit(**settings)(function))

    return decorate


def subroutine(function: Function) -> Function:
    """Compile a function that only compiled ones call. That takes a fraction of the time."""
    settings = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, njit(error_model="numpy", **settings)(function))
