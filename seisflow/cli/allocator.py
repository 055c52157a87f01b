"""Has glibc keep freed memory for the next task, in a process that is the command's own.

By default it maps each large array afresh and unmaps it when it is freed, so the system clears every page of every
temporary array again. The numbers of the settings are those of <malloc.h>.
"""

import ctypes
import os

_TRIM_THRESHOLD, _TOP_PAD, _MMAP_MAX, _ARENA_MAX = -1, -2, -4, -8
_SETTINGS = {
    # With a heap for each thread, each would stay as large as its largest task, whatever `--memory` allows at once.
    # Threads seldom wait for the one heap, since nearly all that allocates holds the GIL already.
    _ARENA_MAX: 1,
    _MMAP_MAX: 0,
    _TOP_PAD: 16 << 20,  # bytes by which the heap grows beyond the need
    _TRIM_THRESHOLD: 1 << 30,  # bytes free at its top before it shrinks
}


def keep_freed_memory() -> bool:
    """False with another C library, or if the user has tuned this one."""
    try:
        is_glibc = bool(os.confstr("CS_GNU_LIBC_VERSION"))
    except (AttributeError, ValueError, OSError):
        return False
    tuned = "malloc" in os.environ.get("GLIBC_TUNABLES", "") or any(name.startswith("MALLOC_") for name in os.environ)
    return is_glibc and not tuned and all(ctypes.CDLL(None).mallopt(*setting) for setting in _SETTINGS.items())
