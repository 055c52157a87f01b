"""The inner loop of Kirchhoff summation, for several neighbouring CDPs at once, as vector instructions.

Numba would keep the running sum in memory and test for overlap at every term, which for so few CDPs costs more than
the sum. In Python the loop reads:

    for lag in range(lags):
        for column in (max(start - lag, 0), min(start + lag, last)):
            out[:width] += early[lag] * panel[rows[lag], column : column + width]
            out[:width] += late[lag] * panel[rows[lag] + 1, column : column + width]
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_FAST = ("contract", "reassoc")


def _flank_sum(width: int) -> Any:
    """For compiled code, on contiguous float32 arrays and int32 `rows`. It overwrites `out`, and checks no bounds."""
    vector = ir.VectorType(ir.FloatType(), width)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        panel, rows, early, late, out = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[:5], arguments[:5], strict=True)
        )
        lags, start, last = arguments[5:]
        stride, zero = builder.extract_value(panel.shape, 1), lags.type(0)

        def vector_at(array: Any, index: Any) -> Any:
            return builder.bitcast(builder.gep(array.data, [index]), vector.as_pointer())

        def term(weights: Any, lag: Any, row: Any, columns: tuple[Any, Any]) -> Any:
            sides = (builder.load(vector_at(panel, builder.add(row, column)), align=4) for column in columns)
            weight = builder.insert_element(vector(None), builder.load(builder.gep(weights.data, [lag])), zero)
            spread = builder.shuffle_vector(weight, weight, ir.VectorType(ir.IntType(32), width)(None))
            return builder.fmul(spread, builder.fadd(*sides), flags=_FAST)

        total = cgutils.alloca_once_value(builder, vector(None))
        with cgutils.for_range(builder, lags) as loop:
            lag = loop.index
            left, right = builder.sub(start, lag), builder.add(start, lag)
            columns = (
                builder.select(builder.icmp_signed("<", left, zero), zero, left),
                builder.select(builder.icmp_signed(">", right, last), last, right),
            )
            row = builder.mul(builder.sext(builder.load(builder.gep(rows.data, [lag])), stride.type), stride)
            terms = term(early, lag, row, columns), term(late, lag, builder.add(row, stride), columns)
            builder.store(builder.fadd(builder.load(total), builder.fadd(*terms, flags=_FAST)), total)
        builder.store(builder.load(total), vector_at(out, zero), align=4)
        return context.get_dummy_value()

    @intrinsic
    def flank_sum(
        typing: Any, panel: Any, rows: Any, early: Any, late: Any, out: Any, lags: Any, start: Any, last: Any
    ) -> Any:
        if rows.dtype != types.int32 or any(array.dtype != types.float32 for array in (panel, early, late, out)):
            return None
        return types.void(panel, rows, early, late, out, types.int64, types.int64, types.int64), generate

    return flank_sum


flank_sum_8, flank_sum_16, flank_sum_32 = map(_flank_sum, (8, 16, 32))
