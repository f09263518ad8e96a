"""Eight floats at a time. numba has no vector type, so this gives it LLVM's, which runs on any processor.

Each lane rounds exactly as a single float does. A *mask* is an integer with bit k set for lane k. These
functions exist only in compiled code.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
ALL = 2**LANES - 1

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_lanes = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _operation(result: Any, *kinds: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make `emit(builder, *values)` callable from compiled code. An array arrives as its data's address."""

    def define(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            values = [
                context.make_array(kind)(context, builder, value).data
                if isinstance(kind, types.Array)
                else value
                for kind, value in zip(kinds, values, strict=True)
            ]
            return emit(builder, *values) or context.get_dummy_value()

        def typed(*given: Any) -> Any:
            return result(*kinds), generate

        # numba reads the number of arguments from the function's own signature.
        by_arity: dict[int, Callable[..., Any]] = {
            1: lambda context, a: typed(),
            2: lambda context, a, b: typed(),
            3: lambda context, a, b, c: typed(),
        }
        definition = by_arity[len(kinds)]
        definition.__name__ = emit.__name__
        return intrinsic(definition)

    return define


def _call(builder: Any, name: str, value: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64"), [value]
    )


def _shuffled(builder: Any, value: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(value, value, ir.Constant(ir.VectorType(_INDEX, LANES), order))


def _spread(builder: Any, value: Any) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, LANES), None)
    return _shuffled(builder, builder.insert_element(empty, value, _INDEX(0)), [0] * LANES)


def _pick(builder: Any, comparison: str, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(comparison, a, b), a, b)


def _fold(builder: Any, comparison: str, value: Any) -> Any:
    """The least or the greatest lane, by three rounds of comparisons in pairs."""
    for step in (4, 2, 1):
        value = _pick(builder, comparison, value, _shuffled(builder, value, [k ^ step for k in range(LANES)]))
    return builder.extract_element(value, _INDEX(0))


def _address(builder: Any, data: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(data, [offset]), _VECTOR.as_pointer())


@_operation(_lanes, types.float64[::1], types.int64)
def load(builder: Any, data: Any, offset: Any) -> Any:
    return builder.load(_address(builder, data, offset), align=8, typ=_VECTOR)


@_operation(types.none, types.float64[::1], types.int64, _lanes)
def store(builder: Any, data: Any, offset: Any, value: Any) -> None:
    builder.store(value, _address(builder, data, offset), align=8)


@_operation(_lanes, types.float64)
def spread(builder: Any, number: Any) -> Any:
    """The number in every lane."""
    return _spread(builder, number)


@_operation(types.float64, _lanes, types.int64)
def lane(builder: Any, value: Any, index: Any) -> Any:
    return builder.extract_element(value, index)


@_operation(_lanes, _lanes, types.int64, types.float64)
def with_lane(builder: Any, value: Any, index: Any, number: Any) -> Any:
    """The same lanes, but with `number` in the one at `index`."""
    numbers = ir.Constant(ir.VectorType(ir.IntType(64), LANES), list(range(LANES)))
    chosen = builder.icmp_unsigned("==", numbers, _spread(builder, index))
    return builder.select(chosen, _spread(builder, number), value)


@_operation(_lanes, _lanes)
def roots(builder: Any, value: Any) -> Any:
    return _call(builder, "sqrt", value)


@_operation(_lanes, _lanes)
def absolute(builder: Any, value: Any) -> Any:
    return _call(builder, "fabs", value)


@_operation(_lanes, _lanes, _lanes)
def larger(builder: Any, a: Any, b: Any) -> Any:
    return _pick(builder, ">", a, b)


@_operation(types.float64, _lanes)
def least(builder: Any, value: Any) -> Any:
    return _fold(builder, "<", value)


@_operation(types.float64, _lanes)
def most(builder: Any, value: Any) -> Any:
    return _fold(builder, ">", value)


@_operation(types.int64, _lanes, _lanes)
def at_most(builder: Any, a: Any, b: Any) -> Any:
    """The mask of the lanes where a ≤ b."""
    return builder.zext(builder.bitcast(builder.fcmp_ordered("<=", a, b), ir.IntType(LANES)), ir.IntType(64))


@_operation(_lanes, _lanes, types.int64)
def only(builder: Any, value: Any, mask: Any) -> Any:
    """The lanes of the mask, and infinity in the others."""
    bits = builder.bitcast(builder.trunc(mask, ir.IntType(LANES)), ir.VectorType(ir.IntType(1), LANES))
    return builder.select(bits, value, ir.Constant(_VECTOR, [float("inf")] * LANES))


@_operation(types.int64, types.int64)
def first(builder: Any, mask: Any) -> Any:
    """The lowest lane of a mask that is not empty."""
    return builder.cttz(mask, ir.IntType(1)(1))


def _define_arithmetic(symbol: Any, instruction: str) -> None:
    type_callable(symbol)(lambda context: lambda a, b: _lanes if a == b == _lanes else None)
    lower_builtin(symbol, _lanes, _lanes)(
        lambda context, builder, signature, values: getattr(builder, instruction)(*values)
    )


_define_arithmetic(operator.add, "fadd")
_define_arithmetic(operator.sub, "fsub")
_define_arithmetic(operator.mul, "fmul")
