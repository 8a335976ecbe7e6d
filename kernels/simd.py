"""`Vec`: LANES float64 values that a kernel handles as one number.

LLVM splits a `Vec` over whatever registers the processor has, so code written with it is vectorised by construction,
on any machine, and compiles faster than loops left to the auto-vectoriser. The lanes are always different points,
never different coordinates. Arithmetic and comparisons take a `Vec` on one side and a `Vec` or a scalar on the other.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = (
    16  # two AVX-512 or four AVX2 registers: independent chains that hide the latency of each other
)
Vec: TypeAlias = Any

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_WORDS = ir.VectorType(ir.IntType(64), LANES)


class _VecType(types.Type):
    pass


class _MaskType(types.Type):
    pass


_vec, _mask = _VecType("Vec"), _MaskType("Mask")
register_model(_VecType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))
register_model(_MaskType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.VectorType(ir.IntType(1), LANES))
)


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Turn `emit(builder, *vectors)` into a Numba lowering that first spreads scalar arguments over the lanes."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def spread(value: Any, kind: Any) -> Any:
            if kind in (_vec, _mask):
                return value
            scalar = context.cast(builder, value, kind, types.float64)
            first = builder.insert_element(_DOUBLES(None), scalar, ir.IntType(32)(0))
            return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

        return emit(builder, *map(spread, args, signature.args))

    return lower


def _operator(symbol: Any, result: Any, emit: Callable[..., Any]) -> None:
    def typer(left: Any, right: Any) -> Any:
        numeric = all(
            isinstance(kind, _VecType | types.Float | types.Integer) for kind in (left, right)
        )
        return result if numeric and _vec in (left, right) else None

    type_callable(symbol)(lambda context: typer)
    for pair in ((_VecType, _VecType), (_VecType, types.Number), (types.Number, _VecType)):
        lower_builtin(symbol, *pair)(_lowering(emit))


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(sign, left, right)


for _name, _emit in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _prefix in ("", "i"):
        _operator(getattr(operator, _prefix + _name), _vec, getattr(ir.IRBuilder, _emit))
for _name, _sign in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">=")):
    _operator(getattr(operator, _name), _mask, _comparison(_sign))


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *vectors: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES] * len(vectors))
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64"),
            vectors,
        )

    return emit


def _function(emit: Callable[..., Any], arity: int, result: Any = _vec) -> Any:
    lower = _lowering(emit)
    typers = {
        1: lambda typing, a: (result(a), lower),
        2: lambda typing, a, b: (result(a, b), lower),
        3: lambda typing, a, b, c: (result(a, b, c), lower),
    }
    return intrinsic(typers[arity])


def _shift(direction: str) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        return builder.bitcast(
            getattr(builder, direction)(builder.bitcast(value, _WORDS), _WORDS(52)), _DOUBLES
        )

    return emit


def _bitwise(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        return builder.bitcast(
            getattr(builder, name)(*(builder.bitcast(v, _WORDS) for v in values)), _DOUBLES
        )

    return emit


def _sum(builder: Any, value: Any) -> Any:
    lanes = [builder.extract_element(value, ir.IntType(32)(lane)) for lane in range(LANES)]
    while len(lanes) > 1:
        lanes = [builder.fadd(a, b) for a, b in zip(lanes, lanes[len(lanes) // 2 :])]
    return lanes[0]


splat = _function(lambda builder, value: value, 1)
sqrt = _function(_llvm("sqrt"), 1)
absolute = _function(_llvm("fabs"), 1)
fma = _function(_llvm("fmuladd"), 3)  # a * b + c, fused where the processor can
where = _function(ir.IRBuilder.select, 3)
# Both return their second argument if either is NaN, as the processor's own instructions do.
minimum = _function(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b), 2)
maximum = _function(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b), 2)
total = _function(_sum, 1, types.float64)
# On the bit patterns, for exp and log: shifts are by the 52 bits of the mantissa.
shift_up, shift_down = _function(_shift("shl"), 1), _function(_shift("lshr"), 1)
bits_add, bits_sub = _function(_bitwise("add"), 2), _function(_bitwise("sub"), 2)


def _address(context: Any, builder: Any, kind: Any, array: Any, row: Any, column: Any) -> Any:
    view = context.make_array(kind)(context, builder, array)
    if numba.config.BOUNDSCHECK:
        last = builder.add(column, column.type(LANES - 1))
        cgutils.get_item_pointer(context, builder, kind, view, [row, last], boundscheck=True)
    return builder.bitcast(
        cgutils.get_item_pointer(context, builder, kind, view, [row, column]), _DOUBLES.as_pointer()
    )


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
    """`array[row, column]` without the test for negative indices, which would double the work of an inner loop."""

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        view = context.make_array(array)(context, builder, args[0])
        check = bool(numba.config.BOUNDSCHECK)
        return builder.load(
            cgutils.get_item_pointer(context, builder, array, view, args[1:], boundscheck=check)
        )

    return array.dtype(array, types.intp, types.intp), lower
