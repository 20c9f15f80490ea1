"""Have glibc's allocator keep freed memory, for the next shard's arrays to use.

Otherwise each large array is handed back to the system, and the next costs a fault for every page.
That can treble the time. Other allocators ignore these settings.
"""

import ctypes
import platform

_TRIM_BYTES = 2**27
_MMAP_BYTES = 2**25
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
"""The parameters' numbers in malloc.h."""

ALLOCATOR_VARIABLES = {
    "MALLOC_TRIM_THRESHOLD_": str(_TRIM_BYTES),
    "MALLOC_MMAP_THRESHOLD_": str(_MMAP_BYTES),
}
"""The environment that does it for a new process."""


def keep_freed_memory() -> None:
    """Do it for this process. That is for the command line: a user's program is not ours to set."""
    if platform.libc_ver()[0] == "glibc":
        library = ctypes.CDLL(None)
        library.mallopt(_M_TRIM_THRESHOLD, _TRIM_BYTES)
        library.mallopt(_M_MMAP_THRESHOLD, _MMAP_BYTES)
