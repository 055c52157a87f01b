"""Work on short runs of samples as vector instructions. Numba unrolls so short a loop into scalar ones.

All are for compiled code. Their arrays are contiguous and are indexed flat, and bounds are not checked.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_TAPS = 8
_EIGHT, _SIXTEEN = (ir.VectorType(ir.FloatType(), count) for count in (8, 16))
_WITHOUT_SIGNS = 0x7FFFFFFF_7FFFFFFF  # of two floats read as one integer


def _hold(dtype: Any, *arrays: Any) -> bool:
    return all(array.dtype == dtype and array.layout == "C" for array in arrays)


def _starts(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """The arguments, with each array as the place of its first element."""
    return [
        context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
        for kind, value in zip(signature.args, arguments, strict=True)
    ]


def _place(builder: Any, array: Any, index: Any, kind: Any) -> Any:
    return builder.bitcast(builder.gep(array, [index]), kind.as_pointer())


def _load(builder: Any, array: Any, index: Any, kind: Any = _EIGHT) -> Any:
    return builder.load(_place(builder, array, index, kind), align=4)


def _chosen(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    """Lanes of two vectors, numbered on from the first into the second."""
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), len(lanes))(lanes))


@intrinsic
def copy16(_: Any, source: Any, source_start: Any, target: Any, target_start: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        source, source_start, target, target_start = _starts(context, builder, signature, arguments)
        values = _load(builder, source, source_start, _SIXTEEN)
        builder.store(values, _place(builder, target, target_start, _SIXTEEN), align=4)

    signature = types.void(source, types.int64, target, types.int64)
    return (signature, generate) if _hold(types.float32, source, target) else None


@intrinsic
def multiply16(_: Any, first: Any, first_start: Any, second: Any, second_start: Any, out: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        first, first_start, second, second_start, out, at = _starts(context, builder, signature, arguments)
        factors = _load(builder, first, first_start, _SIXTEEN), _load(builder, second, second_start, _SIXTEEN)
        builder.store(builder.fmul(*factors), _place(builder, out, at, _SIXTEEN), align=4)

    signature = types.void(first, types.int64, second, types.int64, out, types.int64)
    return (signature, generate) if _hold(types.float32, first, second, out) else None


@intrinsic
def dot8(_: Any, first: Any, first_start: Any, second: Any, second_start: Any) -> Any:
    """The dot product of eight values from each."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first, first_start, second, second_start = _starts(context, builder, signature, arguments)
        values = builder.fmul(_load(builder, first, first_start), _load(builder, second, second_start))
        for half in (4, 2, 1):
            values = builder.fadd(*(_chosen(builder, values, values, list(range(n, n + half))) for n in (0, half)))
        return builder.extract_element(values, ir.IntType(32)(0))

    signature = types.float32(first, types.int64, second, types.int64)
    return (signature, generate) if _hold(types.float32, first, second) else None


@intrinsic
def interpolate8(_: Any, trace: Any, starts: Any, weights: Any, phases: Any, first: Any, out: Any, at: Any) -> Any:
    """Eight outputs of an eight-point interpolation. One that falls between two zeros is zero.

    for n in range(8):
        start, phase = starts[first + n], phases[first + n]
        out[at + n] = dot8(trace, start, weights, phase) if trace[start + 3] or trace[start + 4] else 0
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        trace, starts, weights, phases, first, out, at = _starts(context, builder, signature, arguments)
        index = first.type
        sums, nearest = [], ir.VectorType(index, _TAPS)(None)
        for number in map(index, range(_TAPS)):
            start, phase = (
                builder.sext(_load(builder, array, builder.add(first, number), ir.IntType(32)), index)
                for array in (starts, phases)
            )
            sums.append(builder.fmul(_load(builder, trace, start), _load(builder, weights, phase)))
            nearest = builder.insert_element(
                nearest, _load(builder, trace, builder.add(start, index(3)), index), number
            )
        for bit in (1, 2, 4):  # two vectors become one: lanes with this bit sum pairs of the second, the rest the first
            own = [lane + _TAPS * bool(lane & bit) for lane in range(_TAPS)]
            sums = [
                builder.fadd(*(_chosen(builder, *pair, lanes) for lanes in (own, [lane ^ bit for lane in own])))
                for pair in zip(sums[::2], sums[1::2], strict=True)
            ]
        live = builder.icmp_unsigned("!=", builder.and_(nearest, nearest.type(_WITHOUT_SIGNS)), nearest.type(None))
        builder.store(builder.select(live, sums[0], _EIGHT(None)), _place(builder, out, at, _EIGHT), align=4)

    fits = _hold(types.float32, trace, weights, out) and _hold(types.int32, starts, phases)
    return (types.void(trace, starts, weights, phases, types.int64, out, types.int64), generate) if fits else None
