"""Keeping the C library from returning memory to the system after each block of a long pass."""

import numpy as np

_KEPT_BYTES = 24 << 20


def keep_freed_memory() -> None:
    """glibc keeps twice the size of the largest array that it has freed, and returns the rest.

    A pass with many temporary arrays for each block would otherwise fault all their pages in anew.
    """
    np.empty(_KEPT_BYTES // 2, np.uint8)
