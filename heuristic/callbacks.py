"""Call Python from a kernel that runs without the GIL, and can be cached."""

import ctypes
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

Callback = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int64)
"""Wraps a function from a whole number to a real one. It must not raise."""


def address_of(callback: Any) -> int:
    """Valid for as long as the callback is kept."""
    return ctypes.cast(callback, ctypes.c_void_p).value or 0


@intrinsic
def _call(typing: Any, address: Any, argument: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.IntType(64)])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), [values[1]])

    return types.float64(types.int64, types.int64), emit


call: Any = _call
"""``call(address, argument)``, in a kernel."""
