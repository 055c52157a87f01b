"""The inner loop of Kirchhoff summation, for several neighbouring CDPs at once, as vector instructions.

Numba would keep the running sum in memory and test for overlap at every term, which for so few CDPs costs more than
the sum. In Python the loop reads:

    for lag in range(lags):
        for column in (max(start - lag, 0), min(start + lag, last)):
            early, late = panel[rows[lag] : rows[lag] + 2, column : column + width]
            sums[:width] += weights[lag] * early + fractions[lag] * (late - early)
            changes[:width] += rates[lag] * (late - early)
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_FAST = ("contract", "reassoc")


def _flank_sum(width: int) -> Any:
    """For compiled code, on contiguous arrays. It overwrites `totals`, and checks no bounds.

    `curve` is (rows, weights, fractions, rates) and `totals` is (sums, changes). The rows are int32, the rest float32.
    """
    vector = ir.VectorType(ir.FloatType(), width)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def arrays(position: int) -> list[Any]:
            members = zip(signature.args[position], cgutils.unpack_tuple(builder, arguments[position]), strict=True)
            return [context.make_array(kind)(context, builder, value) for kind, value in members]

        panel = context.make_array(signature.args[0])(context, builder, arguments[0])
        (rows, weights, fractions, rates), totals, (lags, start, last) = arrays(1), arrays(2), arguments[3:]
        stride, zero = builder.extract_value(panel.shape, 1), lags.type(0)

        def vector_at(array: Any, index: Any) -> Any:
            return builder.bitcast(builder.gep(array.data, [index]), vector.as_pointer())

        def both_flanks(row: Any, columns: tuple[Any, Any]) -> Any:
            return builder.fadd(*(builder.load(vector_at(panel, builder.add(row, at)), align=4) for at in columns))

        def scaled(values: Any, factors: Any, lag: Any) -> Any:
            factor = builder.insert_element(vector(None), builder.load(builder.gep(factors.data, [lag])), zero)
            spread = builder.shuffle_vector(factor, factor, ir.VectorType(ir.IntType(32), width)(None))
            return builder.fmul(spread, values, flags=_FAST)

        running = [cgutils.alloca_once_value(builder, vector(None)) for _ in totals]
        with cgutils.for_range(builder, lags) as loop:
            lag = loop.index
            left, right = builder.sub(start, lag), builder.add(start, lag)
            columns = (
                builder.select(builder.icmp_signed("<", left, zero), zero, left),
                builder.select(builder.icmp_signed(">", right, last), last, right),
            )
            row = builder.mul(builder.sext(builder.load(builder.gep(rows.data, [lag])), stride.type), stride)
            early = both_flanks(row, columns)
            rise = builder.fsub(both_flanks(builder.add(row, stride), columns), early)
            value = builder.fadd(scaled(early, weights, lag), scaled(rise, fractions, lag), flags=_FAST)
            for total, term in zip(running, (value, scaled(rise, rates, lag)), strict=True):
                builder.store(builder.fadd(builder.load(total), term, flags=("contract",)), total)
        for total, out in zip(running, totals, strict=True):
            builder.store(builder.load(total), vector_at(out, zero), align=4)
        return context.get_dummy_value()

    @intrinsic
    def flank_sum(typing: Any, panel: Any, curve: Any, totals: Any, lags: Any, start: Any, last: Any) -> Any:
        rows, *factors = curve
        if rows.dtype != types.int32 or any(array.dtype != types.float32 for array in (panel, *factors, *totals)):
            return None
        return types.void(panel, curve, totals, types.int64, types.int64, types.int64), generate

    return flank_sum


flank_sum_8, flank_sum_16, flank_sum_32 = map(_flank_sum, (8, 16, 32))
