"""LightGBM's OpenMP runtime, on a platform that is told to be macOS."""

import ctypes
import runpy
import sys

import lightgbm
import pytest

from backstock.pipelines.core.errors import ResourceError
from backstock.pipelines.demand.forecast.openmp import fitting_threads

LOADER = "backstock.pipelines.demand.forecast.openmp"
pytestmark = pytest.mark.filterwarnings("ignore:.*found in sys.modules")


@pytest.mark.parametrize(("platform", "cap"), [("darwin", 1), ("linux", -1)])
def test_lightgbm_has_one_thread_on_macos_only(monkeypatch, platform, cap):
    library = lightgbm.basic._LIB
    before = ctypes.c_int()
    after = ctypes.c_int()
    library.LGBM_GetMaxThreads(ctypes.byref(before))
    library.LGBM_SetMaxThreads(-1)
    monkeypatch.setattr(sys, "platform", platform)
    runpy.run_module(LOADER)
    library.LGBM_GetMaxThreads(ctypes.byref(after))
    library.LGBM_SetMaxThreads(before)
    assert after.value == cap


def test_a_missing_libomp_is_reported_with_its_cure(monkeypatch, tmp_path):
    (tmp_path / "lightgbm.py").write_text("import ctypes\nctypes.CDLL('@rpath/libomp.dylib')\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "lightgbm")
    monkeypatch.setattr(sys, "platform", "darwin")
    with pytest.raises(ResourceError, match="brew install libomp"):
        runpy.run_module(LOADER)


def test_fits_side_by_side_have_one_thread_each_and_leave_the_cap_as_it_was():
    def cap():
        threads = ctypes.c_int()
        lightgbm.basic._LIB.LGBM_GetMaxThreads(ctypes.byref(threads))
        return threads.value

    before = cap()
    with fitting_threads() as threads:
        assert threads.submit(cap).result() == 1
    assert cap() == before
