"""The one way in which hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Kernel = TypeVar("Kernel", bound=Callable[..., Any])


def compiled(function: Kernel) -> Kernel:
    """Compile with numba, free of the GIL so that threads use every core."""
    try:
        return cast(Kernel, numba.njit(function, nogil=True, error_model="numpy", cache=True))
    except RuntimeError:  # no writable folder for the cache
        return cast(Kernel, numba.njit(function, nogil=True, error_model="numpy"))
