"""LightGBM, loaded so that its OpenMP runtime can live beside torch's. Import it from here.

On macOS each of the two brings its own runtime, and the process is reported to crash as soon as
LightGBM starts a second thread (pytorch issue 191933, LightGBM issue 6595). The cap is for the
whole process, since loading and scoring a model take no `num_threads` from its training.
"""

import ctypes
import sys
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager

from ...core.cores import thread_count
from ...core.errors import ResourceError

__all__ = ["fitting_threads", "lightgbm"]

_MAX_THREADS = 6

try:
    import lightgbm
except OSError as error:
    if "libomp" not in str(error) and "libgomp" not in str(error):
        raise
    _cure = "brew install libomp" if sys.platform == "darwin" else "apt-get install libgomp1"
    raise ResourceError(
        f"LightGBM cannot be loaded, as this machine has no OpenMP library. Run `{_cure}`."
    ) from None

if sys.platform == "darwin":
    lightgbm.basic._LIB.LGBM_SetMaxThreads(1)


@contextmanager
def fitting_threads() -> Iterator[Executor]:
    """Give threads for independent fits, each of which has one core.

    That is faster than OpenMP's threads, which spin while they wait for a busy machine, and no
    result depends on the number of cores. LightGBM keeps its thread count for the whole process,
    and any call may set it, so it is capped meanwhile.
    """
    library = lightgbm.basic._LIB
    cap = ctypes.c_int()
    library.LGBM_GetMaxThreads(ctypes.byref(cap))
    library.LGBM_SetMaxThreads(1)
    threads = ThreadPoolExecutor(thread_count(_MAX_THREADS))
    try:
        yield threads
    finally:
        threads.shutdown(cancel_futures=True)
        library.LGBM_SetMaxThreads(cap)
