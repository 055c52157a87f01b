"""The two types of octet, their arithmetic, and their way to and from arrays. `kernels/octets.py` introduces them."""

import operator
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from seisflow.kernels.octets import EIGHT

_FLOATS = ir.VectorType(ir.FloatType(), 2 * EIGHT)
_SWAPPED = [lane ^ 1 for lane in range(2 * EIGHT)]
_ONCE, _TWICE = range(0, 2 * EIGHT, 2), [lane // 2 for lane in range(2 * EIGHT)]


class _Octet(types.Type):
    """Sixteen floats: real and imaginary parts in turn, or each real number twice."""


_COMPLEX, _REAL = _Octet("complex octet"), _Octet("real octet")
_KINDS = {types.complex64: _COMPLEX, types.float32: _REAL}


@register_model(_Octet)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _is_complex(kind: Any) -> bool:
    return kind == _COMPLEX or isinstance(kind, types.Complex)


def _shuffled(builder: Any, first: Any, lanes: Sequence[int], second: Any = None) -> Any:
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(lanes)), list(lanes))
    return builder.shuffle_vector(first, first if second is None else second, mask)


def _signed(builder: Any, values: Any, real: int, imaginary: int) -> Any:
    return builder.fmul(values, ir.Constant(_FLOATS, [float(real), float(imaginary)] * EIGHT))


def _widened(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if isinstance(kind, _Octet):
        return value
    if _is_complex(kind):
        number = context.cast(builder, value, kind, types.complex64)
        parts = [builder.extract_value(number, part) for part in (0, 1)]
    else:
        parts = [context.cast(builder, value, kind, types.float32)]
    vector = ir.Constant(_FLOATS, None)
    for lane, part in enumerate(parts):
        vector = builder.insert_element(vector, part, ir.IntType(32)(lane))
    return _shuffled(builder, vector, [0, len(parts) - 1] * EIGHT)


def _complex_product(builder: Any, first: Any, second: Any) -> Any:
    real, imaginary = (_shuffled(builder, second, [lane & ~1 | part for lane in range(16)]) for part in (0, 1))
    crossed = builder.fmul(_shuffled(builder, first, _SWAPPED), _signed(builder, imaginary, -1, 1))
    return builder.fadd(builder.fmul(first, real), crossed)


def _define(operations: Sequence[Callable[..., Any]], instruction: str) -> None:
    def result(first: Any, second: Any) -> Any:
        kinds = _is_complex(first), _is_complex(second)
        allowed = {"fmul": True, "fdiv": not kinds[1]}.get(instruction, kinds[0] == kinds[1])
        if allowed and (isinstance(first, _Octet) or isinstance(second, _Octet)):
            return _COMPLEX if any(kinds) else _REAL
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = [_widened(context, builder, *each) for each in zip(arguments, signature.args, strict=True)]
        if instruction == "fmul" and all(map(_is_complex, signature.args)):
            return _complex_product(builder, *values)
        return getattr(builder, instruction)(*values)

    for operation in operations:
        type_callable(operation)(lambda _: result)
        for kinds in ((_Octet, _Octet), (_Octet, types.Number), (types.Number, _Octet)):
            lower_builtin(operation, *kinds)(generate)


_define((operator.add, operator.iadd), "fadd")
_define((operator.sub, operator.isub), "fsub")
_define((operator.mul, operator.imul), "fmul")
_define((operator.truediv,), "fdiv")


def _holds_octets(array: Any) -> bool:
    return array.layout == "C" and array.dtype in _KINDS


def _place(context: Any, builder: Any, kind: Any, array: Any, index: Any, vector: Any = _FLOATS) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [index])


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """From complex64 or float32."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if array.dtype == types.complex64:
            return builder.load(_place(context, builder, array, *arguments), align=4)
        values = builder.load(
            _place(context, builder, array, arguments[0], arguments[1], ir.VectorType(ir.FloatType(), 8)), align=4
        )
        return _shuffled(builder, values, _TWICE)

    return (_KINDS[array.dtype](array, types.int64), generate) if _holds_octets(array) else None


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """An octet of the array's kind, or a number."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        values = _widened(context, builder, arguments[2], value)
        if array.dtype == types.float32:
            values = _shuffled(builder, values, _ONCE)
        builder.store(values, _place(context, builder, array, arguments[0], arguments[1], values.type), align=4)

    fits = _holds_octets(array) and _is_complex(value) == (array.dtype == types.complex64)
    return (types.void(array, types.int64, value), generate) if fits else None


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to bring a complex octet into the cache, while other work goes on. Any index is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        word, place = ir.IntType(32), builder.bitcast(_place(context, builder, array, *arguments), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [place.type, word, word, word])
        for_reading, second_level, data = word(0), word(2), word(1)
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [place, for_reading, second_level, data])

    return (types.void(array, types.int64), generate) if _holds_octets(array) else None


@intrinsic
def transpose(_: Any, source: Any, first: Any, step: Any, target: Any, target_first: Any, target_step: Any) -> Any:
    """Copy eight complex octets, from `first` on by `step`, with rows and columns exchanged.

    In a float32 array, each pair of neighbours counts as one complex number.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def places(kind: Any, array: Any, first: Any, step: Any) -> list[Any]:
            indices = [builder.add(first, builder.mul(step, step.type(row))) for row in range(EIGHT)]
            return [_place(context, builder, kind, array, i, ir.VectorType(ir.DoubleType(), EIGHT)) for i in indices]

        rows = [builder.load(place, align=4) for place in places(source, *arguments[:3])]
        for bit in (1, 2, 4):  # exchange this bit of the row's number with that of the column's
            lanes = [(lane & ~bit) + EIGHT * bool(lane & bit) for lane in range(EIGHT)]
            rows = [
                _shuffled(builder, rows[row & ~bit], [lane + (row & bit) for lane in lanes], rows[row | bit])
                for row in range(EIGHT)
            ]
        for row, place in zip(rows, places(target, *arguments[3:]), strict=True):
            builder.store(row, place, align=4)

    signature = types.void(source, types.int64, types.int64, target, types.int64, types.int64)
    return (signature, generate) if _holds_octets(source) and _holds_octets(target) else None


def _function(result: Any, kinds: Sequence[Any], wanted: Any, body: Callable[..., Any]) -> Any:
    """The signature and code of a function whose arguments are all octets of the `wanted` kind, or numbers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return body(builder, *(_widened(context, builder, *each) for each in zip(arguments, kinds, strict=True)))

    return (result(*kinds), generate) if all(_is_complex(kind) == (wanted == _COMPLEX) for kind in kinds) else None


@intrinsic
def copies(_: Any, number: Any) -> Any:
    kind = _COMPLEX if _is_complex(number) else _REAL
    return _function(kind, [number], kind, lambda builder, values: values)


@intrinsic
def conjugate(_: Any, octet: Any) -> Any:
    return _function(_COMPLEX, [octet], _COMPLEX, lambda builder, values: _signed(builder, values, 1, -1))


@intrinsic
def times_i(_: Any, octet: Any) -> Any:
    def body(builder: Any, values: Any) -> Any:
        return _signed(builder, _shuffled(builder, values, _SWAPPED), -1, 1)

    return _function(_COMPLEX, [octet], _COMPLEX, body)


@intrinsic
def energy(_: Any, octet: Any) -> Any:
    """The squares of the magnitudes."""

    def body(builder: Any, values: Any) -> Any:
        squares = builder.fmul(values, values)
        return builder.fadd(squares, _shuffled(builder, squares, _SWAPPED))

    return _function(_REAL, [octet], _COMPLEX, body)


@intrinsic
def inverse_root(_: Any, octet: Any) -> Any:
    """Of positive numbers. Many processors have a quick instruction for it, unlike a root or a division."""

    def body(builder: Any, values: Any) -> Any:
        root = cgutils.get_or_insert_function(builder.module, ir.FunctionType(_FLOATS, [_FLOATS]), "llvm.sqrt.v16f32")
        ones = ir.Constant(_FLOATS, [1.0] * 2 * EIGHT)
        return builder.fdiv(ones, builder.call(root, [values], fastmath=("fast",)), flags=("fast",))

    return _function(_REAL, [octet], _REAL, body)


@intrinsic
def larger(_: Any, first: Any, second: Any) -> Any:
    def body(builder: Any, one: Any, other: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", one, other), one, other)

    return _function(_REAL, [first, second], _REAL, body)


@intrinsic
def any_above(_: Any, first: Any, second: Any) -> Any:
    def body(builder: Any, one: Any, other: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered(">", one, other), ir.IntType(16))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return _function(types.boolean, [first, second], _REAL, body)


@intrinsic
def total(_: Any, octet: Any) -> Any:
    def body(builder: Any, values: Any) -> Any:
        return reduce(builder.fadd, [builder.extract_element(values, ir.IntType(32)(2 * n)) for n in range(EIGHT)])

    return _function(types.float32, [octet], _REAL, body)
