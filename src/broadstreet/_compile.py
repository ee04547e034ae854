"""How kernels are compiled: cached on disk, and free of the interpreter lock."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
# The lean loader relies on internals, so other versions of Numba keep their own.
_LEAN_LOADING_TESTED = {(0, 68)}


def kernel(function: Function) -> Function:
    """Compile `function` on first use. Kernels get validated arrays and check nothing."""
    return _compile(function)


def bare_kernel(function: Function) -> Function:
    """Compile a kernel that allocates nothing, so that its arrays need no reference counts.

    Threads that share an array would otherwise contend for its count at every call and slice.
    """
    return _compile(function, _nrt=False)


def fused_kernel(function: Function) -> Function:
    """Compile a kernel in which a·b + c may be one instruction; last digits vary by machine."""
    return _compile(function, fastmath={"contract"})


def bare_helper(function: Function, **options: object) -> Function:
    """Compile a part of a bare kernel. Python cannot call it, which saves much compiling."""
    options |= {"_nrt": False, "no_cpython_wrapper": True, **_OPTIONS}
    return cast(Function, numba.njit(**options)(function))


def inlined_helper(function: Function) -> Function:
    """Compile a part of a bare kernel into its callers, where passing its arrays would dominate."""
    return bare_helper(function, forceinline=True)


def _compile(function: Function, **options: object) -> Function:
    options |= _OPTIONS
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No folder is writable, as on some managed laptops.
        return cast(Function, numba.njit(**options)(function))
    if numba.version_info.short in _LEAN_LOADING_TESTED and hasattr(compiled, "_cache"):
        compiled._cache.load_overload = partial(_load_without_compiler, compiled._cache)
    return cast(Function, compiled)


def _load_without_compiler(cache: Any, signature: Any, context: Any) -> Any:
    """Load cached machine code with only Numba's runtime.

    Numba's own loader first imports its whole compiler and SciPy's linear algebra, which is a
    quarter of a short command. Compiling still imports them when it needs them.
    """
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
    with cache._guard_against_spurious_io_errors():
        return cache._load_overload(signature, context)
