"""`Vec`: LANES float64 values that a kernel handles as one number.

LLVM splits a `Vec` over whatever registers the processor has, so code written with it is vectorised
by construction, on any machine, and compiles faster than loops left to the auto-vectoriser. The
lanes are always different points, never different coordinates.

Arithmetic and comparisons take a `Vec` on one side and a `Vec` or a scalar on the other. A
comparison gives a mask, for `where` and `lane_bits`. Below, an `emit(builder, *vectors)`
is a function that writes the LLVM instructions of one operation.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numba
from llvmlite import binding, ir
from numba import types
from numba.core import cgutils, codegen
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable


def _has_avx512() -> bool:
    """Of the processor that Numba compiles for. One that is only named is taken to lack it."""
    if numba.config.CPU_FEATURES is not None:
        return "+avx512f" in numba.config.CPU_FEATURES
    is_host = numba.config.CPU_NAME in (None, binding.get_host_cpu_name())
    return is_host and "+avx512f" in codegen.get_host_cpu_features()


# Two AVX-512 or AVX2 registers: independent chains that hide each other's latency. With more, the
# sums that a kernel keeps no longer fit into the 16 registers of AVX2.
MOST_LANES = 16
LANES = MOST_LANES if _has_avx512() else 8
Vec: TypeAlias = Any

_MANTISSA_BITS = 52

_INDEX = ir.IntType(32)
_INDICES = ir.VectorType(_INDEX, LANES)
_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_WORDS = ir.VectorType(ir.IntType(64), LANES)
_BITS = ir.VectorType(ir.IntType(1), LANES)


class _VecType(types.Type):
    pass


class _MaskType(types.Type):
    pass


_vec = _VecType("Vec")
_mask = _MaskType("Mask")
register_model(_VecType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BITS))


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Turn `emit` into a Numba lowering that first spreads scalar arguments over the lanes."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def spread(value: Any, kind: Any) -> Any:
            if kind in (_vec, _mask):
                return value
            scalar = context.cast(builder, value, kind, types.float64)
            first = builder.insert_element(_DOUBLES(None), scalar, _INDEX(0))
            return builder.shuffle_vector(first, first, _INDICES(None))  # lane 0 everywhere

        return emit(builder, *map(spread, args, signature.args))

    return lower


def _operator(symbol: Any, result: Any, emit: Callable[..., Any]) -> None:
    """Teach Numba a binary operator on vectors, whose value has the type `result`."""

    def typer(left: Any, right: Any) -> Any:
        allowed = _VecType | types.Float | types.Integer
        is_numeric = isinstance(left, allowed) and isinstance(right, allowed)
        has_vector = _vec in (left, right)
        return result if is_numeric and has_vector else None

    type_callable(symbol)(lambda context: typer)
    for pair in ((_VecType, _VecType), (_VecType, types.Number), (types.Number, _VecType)):
        lower_builtin(symbol, *pair)(_lowering(emit))


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(sign, left, right)


_operator(operator.add, _vec, ir.IRBuilder.fadd)
_operator(operator.iadd, _vec, ir.IRBuilder.fadd)
_operator(operator.sub, _vec, ir.IRBuilder.fsub)
_operator(operator.isub, _vec, ir.IRBuilder.fsub)
_operator(operator.mul, _vec, ir.IRBuilder.fmul)
_operator(operator.imul, _vec, ir.IRBuilder.fmul)
_operator(operator.truediv, _vec, ir.IRBuilder.fdiv)
_operator(operator.itruediv, _vec, ir.IRBuilder.fdiv)
_operator(operator.lt, _mask, _comparison("<"))
_operator(operator.le, _mask, _comparison("<="))
_operator(operator.gt, _mask, _comparison(">"))
_operator(operator.ge, _mask, _comparison(">="))


def _function(emit: Callable[..., Any], arity: int, result: Any = _vec) -> Any:
    """A function of `arity` vectors or scalars, for kernels to call."""
    lower = _lowering(emit)
    typers = {  # `intrinsic` reads the number of arguments from the signature
        1: lambda typing, a: (result(a), lower),
        2: lambda typing, a, b: (result(a, b), lower),
        3: lambda typing, a, b, c: (result(a, b, c), lower),
    }
    return intrinsic(typers[arity])


def _llvm(name: str) -> Callable[..., Any]:
    """Emits a call to one of LLVM's own vector functions."""

    def emit(builder: Any, *vectors: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(vectors))
        callee = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
        return builder.call(callee, vectors)

    return emit


def _first_if(sign: str) -> Callable[..., Any]:
    """Emits `a if a <sign> b else b`."""
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _shift(direction: str) -> Callable[..., Any]:
    """Emits a shift of the bit patterns by the width of the mantissa."""

    def emit(builder: Any, value: Any) -> Any:
        words = builder.bitcast(value, _WORDS)
        shifted = getattr(builder, direction)(words, _WORDS(_MANTISSA_BITS))
        return builder.bitcast(shifted, _DOUBLES)

    return emit


def _bitwise(name: str) -> Callable[..., Any]:
    """Emits an integer operation on the bit patterns."""

    def emit(builder: Any, *values: Any) -> Any:
        words = [builder.bitcast(value, _WORDS) for value in values]
        return builder.bitcast(getattr(builder, name)(*words), _DOUBLES)

    return emit


def _sum(builder: Any, value: Any) -> Any:
    """Emits the sum of the lanes by halving, so that their order is fixed."""
    width = LANES
    while width > 1:
        width //= 2
        halves = [
            builder.shuffle_vector(value, value, ir.VectorType(_INDEX, width)(list(lanes)))
            for lanes in (range(width), range(width, 2 * width))
        ]
        value = builder.fadd(*halves)
    return builder.extract_element(value, _INDEX(0))


def _lane_bits(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.bitcast(mask, ir.IntType(LANES)), ir.IntType(64))


splat = _function(lambda builder, value: value, 1)  # a scalar in every lane
sqrt = _function(_llvm("sqrt"), 1)
absolute = _function(_llvm("fabs"), 1)
fma = _function(_llvm("fmuladd"), 3)  # a * b + c, fused where the processor can
where = _function(ir.IRBuilder.select, 3)
total = _function(_sum, 1, types.float64)
lane_bits = _function(_lane_bits, 1, types.int64)  # bit i is set if the mask holds in lane i

# Both return their second argument if either is NaN, as the processor's own instructions do.
minimum = _function(_first_if("<"), 2)
maximum = _function(_first_if(">"), 2)

# On the bit patterns, for exp and log. The shifts move the low bits to the exponent, and back.
shift_up = _function(_shift("shl"), 1)
shift_down = _function(_shift("lshr"), 1)
bits_add = _function(_bitwise("add"), 2)
bits_sub = _function(_bitwise("sub"), 2)


def _address(context: Any, builder: Any, kind: Any, array: Any, row: Any, column: Any) -> Any:
    """A pointer to the vector that starts at `array[row, column]`."""
    view = context.make_array(kind)(context, builder, array)
    if numba.config.BOUNDSCHECK:
        last = builder.add(column, column.type(LANES - 1))
        cgutils.get_item_pointer(context, builder, kind, view, [row, last], boundscheck=True)
    pointer = cgutils.get_item_pointer(context, builder, kind, view, [row, column])
    return builder.bitcast(pointer, _DOUBLES.as_pointer())


@intrinsic
def load(typing: Any, array: Any, row: Any, column: Any) -> Any:
    """`array[row, column : column + LANES]` of a C-contiguous matrix."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, *args), align=8)

    return _vec(array, types.intp, types.intp), lower


@intrinsic
def store(typing: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    """`array[row, column : column + LANES] = value`."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[3], _address(context, builder, array, *args[:3]), align=8)

    return types.none(array, types.intp, types.intp, _vec), lower


@intrinsic
def at(typing: Any, array: Any, row: Any, column: Any) -> Any:
    """`array[row, column]` without the test for negative indices, which doubles a loop's work."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        view = context.make_array(array)(context, builder, args[0])
        check = bool(numba.config.BOUNDSCHECK)
        pointer = cgutils.get_item_pointer(
            context, builder, array, view, args[1:], boundscheck=check
        )
        return builder.load(pointer)

    return array.dtype(array, types.intp, types.intp), lower
