"""An eight-point dot product as one vector instruction. Numba unrolls so short a loop into eight scalar ones."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic


@intrinsic
def dot8(typing_context: Any, first: Any, first_start: Any, second: Any, second_start: Any) -> Any:
    """For compiled code: two contiguous float32 arrays, each from a flat index. Bounds are not checked."""
    if not all(array.dtype == types.float32 and array.layout == "C" for array in (first, second)):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def load(position: int) -> Any:
            array = context.make_array(signature.args[position])(context, builder, arguments[position])
            start = builder.gep(array.data, [arguments[position + 1]])
            return builder.load(builder.bitcast(start, ir.VectorType(ir.FloatType(), 8).as_pointer()), align=4)

        values = builder.fmul(load(0), load(2))
        for half in (4, 2, 1):
            lanes = [ir.Constant(ir.VectorType(ir.IntType(32), half), list(range(n, n + half))) for n in (0, half)]
            values = builder.fadd(*(builder.shuffle_vector(values, values, mask) for mask in lanes))
        return builder.extract_element(values, ir.Constant(ir.IntType(32), 0))

    return types.float32(first, types.int64, second, types.int64), generate
