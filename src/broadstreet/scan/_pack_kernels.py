"""Packs of 32 floats, one for each lane, that a kernel keeps in vector registers across a loop.

Left to itself the compiler vectorises only the innermost loop, and so writes every running value
to memory at each step. LLVM splits a pack into whatever vectors the processor has.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

PACK = 32

_FLOATS = ir.VectorType(ir.FloatType(), PACK)
_INTEGERS = ir.VectorType(ir.IntType(32), PACK)


class _PackType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="Pack")


class _PackModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, pack_type: Any) -> None:
        super().__init__(manager, pack_type, _FLOATS)


register_model(_PackType)(_PackModel)
_pack = _PackType()
_intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


def _address(context: Any, builder: Any, array_type: Any, arguments: Any, kind: Any) -> Any:
    """Point into a contiguous array, given it and an index that counts as if it were flat."""
    array, at = arguments[:2]
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), kind.as_pointer())


@_intrinsic
def load_counts(_: Any, counts: Any, at: Any) -> Any:
    """Read 32 int32 values as floats. The array must have room for them all."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, counts, arguments, _INTEGERS)
        return builder.sitofp(builder.load(address, align=4), _FLOATS)

    return _pack(counts, types.intp), generate


@_intrinsic
def store(_: Any, floats: Any, at: Any, pack: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, floats, arguments, _FLOATS)
        builder.store(arguments[2], address, align=4)

    return types.void(floats, types.intp, _pack), generate


@_intrinsic
def repeat(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        blank = ir.Constant(_FLOATS, ir.Undefined)
        first = builder.insert_element(blank, arguments[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, blank, ir.Constant(_INTEGERS, None))

    return _pack(types.float32), generate


@_intrinsic
def plus(_: Any, a: Any, b: Any) -> Any:
    return _pack(_pack, _pack), lambda context, builder, signature, packs: builder.fadd(*packs)


@_intrinsic
def times_plus(_: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, packs: Any) -> Any:
        product = builder.fmul(packs[0], packs[1], flags=["contract"])
        return builder.fadd(product, packs[2], flags=["contract"])

    return _pack(_pack, _pack, _pack), generate


@_intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, packs: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *packs), *packs)

    return _pack(_pack, _pack), generate
