"""Vectors of eight doubles or 64-bit words, for use inside kernels.

They are LLVM's generic vectors, which it lowers to whatever the processor has: AVX-512, AVX2 or NEON.
Arithmetic operators work lane by lane, and a number on the right stands for eight copies of itself.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

WIDTH = 8
Lanes = Any  # exists only in compiled code

intrinsic: Any = extending.intrinsic  # callers do not pass the first argument, which its type does not say
_INT32 = ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(name=f"lanes({element})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        element = manager.lookup(lanes.element).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, WIDTH))


def aligned_zeros(shape: tuple[int, ...], dtype: Any = np.float64) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    skip = -raw.ctypes.data % 64
    return raw[skip : skip + size].view(dtype).reshape(shape)


def _holds(array: Any) -> _LanesType:
    return _LanesType(types.float64 if array.dtype == types.float64 else types.uint64)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.gep(context.make_array(signature.args[0])(context, builder, args[0]).data, [args[1]])


def _vector_address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pointer = context.get_value_type(_holds(signature.args[0])).as_pointer()
    return builder.bitcast(_address(context, builder, signature, args), pointer)


def _shuffled(builder: Any, vectors: Any, order: Any) -> Any:
    return builder.shuffle_vector(vectors[0], vectors[-1], ir.Constant(ir.VectorType(_INT32, WIDTH), list(order)))


def _copies(builder: Any, number: Any) -> Any:
    empty = ir.Constant(ir.VectorType(number.type, WIDTH), ir.Undefined)
    return _shuffled(builder, [builder.insert_element(empty, number, _INT32(0))], [0] * WIDTH)


@intrinsic
def load(_: Any, array: Any, offset: Any) -> Any:
    """The 64 bytes at a flat offset: doubles from an array of doubles, words from any other."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_vector_address(context, builder, signature, args), align=1)

    return _holds(array)(array, types.int64), generate


@intrinsic
def store(_: Any, array: Any, offset: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _vector_address(context, builder, signature, args), align=1)

    return types.void(array, types.int64, _holds(array)), generate


@intrinsic
def item(_: Any, array: Any, offset: Any) -> Any:
    """The element at a flat offset, without numba's test for a negative index."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args))

    return array.dtype(array, types.int64), generate


@intrinsic
def add_to(_: Any, array: Any, offset: Any, numbers: Any) -> Any:
    """Add a tuple of doubles to as many elements from a flat offset on, at once.

    The addition is never fused with a product, so an element gets the same bits however many are added beside it.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        vector = ir.Constant(ir.VectorType(ir.DoubleType(), len(numbers)), ir.Undefined)
        for position, number in enumerate(cgutils.unpack_tuple(builder, args[2])):
            vector = builder.insert_element(vector, number, _INT32(position))
        vector = vector if len(numbers) > 1 else builder.extract_element(vector, _INT32(0))
        address = builder.bitcast(_address(context, builder, signature, args), vector.type.as_pointer())
        # numba allows fusing on instructions without a flag, and this one means nothing to a sum.
        builder.store(builder.fadd(builder.load(address, align=8), vector, flags=("arcp",)), address, align=8)

    return types.void(array, types.int64, types.UniTuple(types.float64, len(numbers))), generate


@intrinsic
def four_bytes(_: Any, array: Any, offset: Any) -> Any:
    """The four bytes at a flat offset as one number, the first byte lowest."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, args), _INT32.as_pointer())
        return builder.zext(builder.load(address, align=1), ir.IntType(64))

    return types.int64(array, types.int64), generate


@intrinsic
def prefetch(_: Any, array: Any, offset: Any) -> Any:
    """Start fetching the cache line at a flat offset."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT32, _INT32, _INT32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        address = builder.bitcast(_address(context, builder, signature, args), cgutils.voidptr_t)
        builder.call(function, [address, _INT32(0), _INT32(3), _INT32(1)])

    return types.void(array, types.int64), generate


@intrinsic
def splat(_: Any, number: Any) -> Any:
    """Eight copies of a double."""
    return _LanesType(types.float64)(types.float64), lambda c, builder, s, args: _copies(builder, args[0])


@intrinsic
def pair(_: Any, first: Any, second: Any) -> Any:
    """A vector from two tuples of four doubles."""
    half = types.UniTuple(types.float64, WIDTH // 2)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.Constant(context.get_value_type(signature.return_type), ir.Undefined)
        numbers = cgutils.unpack_tuple(builder, args[0]) + cgutils.unpack_tuple(builder, args[1])
        for position, number in enumerate(numbers):
            vector = builder.insert_element(vector, number, _INT32(position))
        return vector

    return _LanesType(types.float64)(half, half), generate


@intrinsic
def lane(_: Any, vector: Any, position: Any) -> Any:
    return vector.element(vector, types.int64), lambda c, builder, s, args: builder.extract_element(*args)


def shuffle(*order: int) -> Callable[[Lanes], Lanes]:
    """A function that rearranges a vector: lane k of its result is lane order[k] of its argument."""

    @intrinsic
    def rearrange(_: Any, vector: Any) -> Any:
        return vector(vector), lambda c, builder, s, args: _shuffled(builder, args, order)

    return rearrange


def interleave(*order: int) -> Callable[[Lanes, Lanes], Lanes]:
    """As `shuffle`, of two vectors. The second one's lanes are numbered from 8."""

    @intrinsic
    def rearrange(_: Any, first: Any, second: Any) -> Any:
        return first(first, second), lambda c, builder, s, args: _shuffled(builder, args, order)

    return rearrange


@intrinsic
def where_greater(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", args[0], args[1]), args[2], args[3])

    return then(left, right, then, otherwise), generate


@intrinsic
def where_bit_set(_: Any, array: Any, offset: Any, positions: Any, masks: Any, then: Any) -> Any:
    """`then` in the lanes whose word, `positions` bytes past the offset, meets its mask; zero elsewhere."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        base = builder.bitcast(_address(context, builder, signature, args), cgutils.voidptr_t)
        words = ir.Constant(args[2].type, None)
        for k in map(_INT32, range(WIDTH)):
            address = builder.gep(base, [builder.extract_element(args[2], k)])
            word = builder.load(builder.bitcast(address, ir.IntType(64).as_pointer()), align=1)
            words = builder.insert_element(words, word, k)
        is_set = builder.icmp_unsigned("!=", builder.and_(words, args[3]), ir.Constant(words.type, None))
        return builder.select(is_set, args[4], ir.Constant(args[4].type, None))

    return then(array, types.int64, positions, masks, then), generate


@intrinsic
def mask_at_least(_: Any, left: Any, right: Any) -> Any:
    """A number whose bit k says whether left >= right in lane k."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">=", *args), ir.IntType(WIDTH))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(left, right), generate


@intrinsic
def store_byte(_: Any, array: Any, position: Any, value: Any) -> Any:
    """Set one byte of an array of any type."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        address = builder.gep(builder.bitcast(data, cgutils.voidptr_t), [args[1]])
        builder.store(builder.trunc(args[2], ir.IntType(8)), address)

    return types.void(array, types.int64, types.int64), generate


@intrinsic
def lowest_bit(_: Any, mask: Any) -> Any:
    """The position of the lowest set bit."""
    return types.int64(types.int64), lambda c, builder, s, args: builder.cttz(args[0], cgutils.false_bit)


def _define(operators: tuple[Any, ...], for_doubles: str | None, for_words: str | None) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        is_vector = isinstance(right, _LanesType)

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            operands = args[0], args[1] if is_vector else _copies(builder, args[1])
            if left.element == types.float64:
                return getattr(builder, str(for_doubles))(*operands, flags=("contract",))
            return getattr(builder, str(for_words))(*operands)

        return left(left, left if is_vector else left.element), generate

    def implementation(left, right):  # type: ignore[no-untyped-def]
        return (lambda left, right: apply(left, right)) if isinstance(left, _LanesType) else None

    for each in operators:
        overload(each, jit_options={"forceinline": True})(implementation)


_define((operator.add, operator.iadd), "fadd", "add")
_define((operator.sub,), "fsub", None)
_define((operator.mul,), "fmul", None)
_define((operator.and_,), None, "and_")
_define((operator.xor,), None, "xor")
_define((operator.lshift,), None, "shl")
_define((operator.rshift,), None, "lshr")
