"""Calls from compiled code to scipy's BLAS, on parts of column-major arrays.

numba's own `np.dot` cannot work in place on a part of a matrix. Matrices here are addresses, and
the routines are linked by name, since a raw function pointer would keep callers out of the cache.
"""

from typing import Any

import numpy as np
from llvmlite.binding import add_symbol
from numba import types
from numba.extending import get_cython_function_address

from netequil.solvers.compiled import in_place


def _routine(name: str, arguments: int) -> Any:
    add_symbol(f"netequil_{name}", get_cython_function_address("scipy.linalg.cython_blas", name))
    return types.ExternalFunction(f"netequil_{name}", types.void(*[types.intp] * arguments))


_dgemm = _routine("dgemm", 13)
# Fortran takes every argument by reference, so the constants live in a caller's scratch array.
_N, _T, _ONE, _MINUS_ONE, _ZERO = 24, 25, 32, 40, 48


def scratch() -> Any:
    """Room for the sizes of one call, followed by the constants. Each thread needs its own."""
    memory = np.zeros(14, np.int32)
    memory.view(np.uint8)[_N : _T + 1] = np.frombuffer(b"NT", np.uint8)
    memory.view(np.float64)[4:6] = 1.0, -1.0
    return memory


@in_place
def subtract_product(
    sizes: Any, m: int, n: int, k: int, a: int, b: int, lead: int, c: int, lead_c: int, keep: bool
) -> None:
    """C (m by n) = C - A B', or just -A B' unless `keep`. A and B share the stride `lead`."""
    sizes[0], sizes[1], sizes[2], sizes[3], sizes[4] = m, n, k, lead, lead_c
    at = np.intp(sizes.ctypes.data)
    rows, columns, inner, stride, stride_c = at, at + 4, at + 8, at + 12, at + 16
    alpha, beta = at + _MINUS_ONE, at + (_ONE if keep else _ZERO)
    _dgemm(at + _N, at + _T, rows, columns, inner, alpha, a, stride, b, stride, beta, c, stride_c)
