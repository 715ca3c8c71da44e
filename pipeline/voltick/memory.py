"""When a process collects its garbage, and what becomes of the memory that it frees."""

import ctypes
import gc
import platform
import sys

# NumPy's arrays come from the system's allocator, and only glibc's takes these calls.
_HAS_GLIBC = sys.platform == "linux" and platform.libc_ver()[0] == "glibc"
_M_ARENA_MAX = -8


def sweep_seldom() -> None:
    """Call it before the imports. They make some hundred thousand objects that last, and sweeping
    those would take a fifth of the start."""
    gc.set_threshold(500_000)


def share_freed_arrays() -> None:
    """Call it before threads start. Each would otherwise hold back up to 64 MB for itself."""
    if _HAS_GLIBC:
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)


def hand_back_freed_arrays() -> None:
    """Leaves to other processes the memory that earlier work has freed."""
    if _HAS_GLIBC:
        ctypes.CDLL(None).malloc_trim(0)
