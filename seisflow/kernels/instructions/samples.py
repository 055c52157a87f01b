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


def _indices(builder: Any, array: Any, first: Any) -> list[Any]:
    """Eight of an int32 array, each as a number of its own."""
    places = (builder.add(first, first.type(number)) for number in range(_TAPS))
    return [builder.sext(_load(builder, array, place, ir.IntType(32)), first.type) for place in places]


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
    """Eight outputs of an eight-point interpolation.

    for n in range(8):
        out[at + n] = dot8(trace, starts[first + n], weights, phases[first + n])
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        trace, starts, weights, phases, first, out, at = _starts(context, builder, signature, arguments)
        sums = [
            builder.fmul(_load(builder, trace, start), _load(builder, weights, phase))
            for start, phase in zip(_indices(builder, starts, first), _indices(builder, phases, first), strict=True)
        ]
        for bit in (1, 2, 4):  # two vectors become one: lanes with this bit sum pairs of the second, the rest the first
            own = [lane + _TAPS * bool(lane & bit) for lane in range(_TAPS)]
            sums = [
                builder.fadd(*(_chosen(builder, *pair, lanes) for lanes in (own, [lane ^ bit for lane in own])))
                for pair in zip(sums[::2], sums[1::2], strict=True)
            ]
        builder.store(sums[0], _place(builder, out, at, _EIGHT), align=4)

    fits = _hold(types.float32, trace, weights, out) and _hold(types.int32, starts, phases)
    return (types.void(trace, starts, weights, phases, types.int64, out, types.int64), generate) if fits else None


@intrinsic
def keep_zeros8(_: Any, trace: Any, starts: Any, last: Any, first: Any, out: Any, at: Any) -> Any:
    """After `interpolate8`, an output that fell between two zeros becomes zero. No start after `last` has one.

    for n in range(8):
        if trace[starts[first + n] + 3] == trace[starts[first + n] + 4] == 0:
            out[at + n] = 0
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        trace, starts, last, first, out, at = _starts(context, builder, signature, arguments)
        index, words = first.type, ir.VectorType(last.type, _TAPS)
        lasts = builder.insert_element(words(None), last, index(0))
        early = builder.icmp_signed("<=", _load(builder, starts, first, words), _chosen(builder, lasts, lasts, [0] * 8))
        with builder.if_then(builder.icmp_unsigned("!=", builder.bitcast(early, ir.IntType(8)), ir.IntType(8)(0))):
            nearest = ir.VectorType(index, _TAPS)(None)
            for number, start in enumerate(_indices(builder, starts, first)):
                pair = _load(builder, trace, builder.add(start, index(3)), index)
                nearest = builder.insert_element(nearest, pair, index(number))
            live = builder.icmp_unsigned("!=", builder.and_(nearest, nearest.type(_WITHOUT_SIGNS)), nearest.type(None))
            kept = builder.select(live, _load(builder, out, at), _EIGHT(None))
            builder.store(kept, _place(builder, out, at, _EIGHT), align=4)

    fits = _hold(types.float32, trace, out) and _hold(types.int32, starts)
    return (types.void(trace, starts, types.int32, types.int64, out, types.int64), generate) if fits else None
