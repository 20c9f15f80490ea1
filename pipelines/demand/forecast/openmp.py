"""LightGBM, loaded so that its OpenMP runtime can live beside torch's. Import it from here.

On macOS each of the two brings its own runtime, and the process is reported to crash as soon as
LightGBM starts a second thread (pytorch issue 191933, LightGBM issue 6595). The cap is for the
whole process, since loading and scoring a model take no `num_threads` from its training.
"""

import sys

from ...core.errors import ResourceError

__all__ = ["lightgbm"]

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
