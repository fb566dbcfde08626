"""Compilation with numba: cached on disk, and announced when it really happens."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from gridwear.engines import kernel_cache

F = TypeVar("F", bound=Callable[..., Any])

# No kernel is passed around as a C callback, and leaving that wrapper out shortens compilation.
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}

# numba compiles a routine once more for each plain literal that it is called with; not for these.
ZERO, ONE = cast(int, np.int64(0)), cast(int, np.int64(1))
YES, NO = cast(bool, np.bool_(True)), cast(bool, np.bool_(False))


def kernel(function: F) -> F:
    """Compile a function that Python calls, together with all that it calls, and cache it."""
    kernel_cache.note_source(function.__module__)
    try:
        return cast(
            F, kernel_cache.guarded(numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
        )
    except RuntimeError:  # Neither the package's folder nor the user's cache can be written.
        _announcer.outcome = "set NUMBA_CACHE_DIR to a writable folder to do this only once"
        return cast(F, numba.njit(nogil=True, **_OPTIONS)(function))


def routine(function: F) -> F:
    """Compile a function that kernels call. From Python it runs uncompiled."""
    kernel_cache.note_source(function.__module__)
    return cast(F, numba.extending.register_jitable(**_OPTIONS)(function))


class _Announcer(event.Listener):
    """Says once that compilation has begun. Loading from the cache raises no such event."""

    outcome = "later runs use the cached result"
    announced = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.announced and module.startswith("gridwear."):
            self.announced = True
            logging.getLogger("gridwear").warning(
                "Compiling the dispatch kernels, which takes up to half a minute; %s.", self.outcome
            )

    def on_end(self, ended: Any) -> None:
        pass


_announcer = _Announcer()
event.register("numba:compile", _announcer)
