"""Pass a named tuple of arrays between kernels as one pointer.

numba copies a tuple into every call, over a hundred words for a network, and tests every index
for being negative. Through a reference the kernels read the same, and run and compile faster.
"""

import hashlib
import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
)


class _Reference(types.Type):
    def __init__(self, target: Any) -> None:
        self.target = target
        # The name ends up in every symbol, and the target's own runs to thousands of characters.
        super().__init__(f"Reference({hashlib.sha256(str(target).encode()).hexdigest()[:16]})")


class _Rows(types.Array):
    """A contiguous list of records, whose index is never negative."""

    def __init__(self, dtype: Any) -> None:
        super().__init__(dtype, 1, "C", name=f"Rows({dtype})")


register_model(_Reference)(models.OpaqueModel)
register_model(_Rows)(models.ArrayModel)


@intrinsic
def _by_reference(typing: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(cgutils.alloca_once_value(builder, values[0]), cgutils.voidptr_t)

    return _Reference(value)(value), emit


by_reference: Any = _by_reference
"""``by_reference(tuple)`` lasts until the kernel that calls it returns."""


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:  # type: ignore[override]
        field = reference.target[reference.target.fields.index(name)]
        if isinstance(field, types.BaseNamedTuple):
            return _Reference(field)
        rows = isinstance(field, types.Array) and isinstance(field.dtype, types.Record)
        return _Rows(field.dtype) if rows and field.ndim == 1 else field


@lower_getattr_generic(_Reference)
def _field(context: Any, builder: Any, reference: _Reference, value: Any, name: str) -> Any:
    target = builder.bitcast(value, context.get_value_type(reference.target).as_pointer())
    position = reference.target.fields.index(name)
    address = cgutils.gep_inbounds(builder, target, 0, position)
    if isinstance(reference.target[position], types.BaseNamedTuple):
        return builder.bitcast(address, cgutils.voidptr_t)
    return builder.load(address)


@lower_builtin(operator.getitem, _Rows, types.Integer)
def _row(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    rows, index = signature.args
    first = context.data_model_manager[rows].get(builder, values[0], "data")
    address = builder.gep(first, [context.cast(builder, values[1], index, types.intp)])
    return context.unpack_value(builder, rows.dtype, address)
