"""Test eight cohorts at once for moulting, with vector instructions.

The runs of cohorts are too short for the compiler to vectorise unasked, and tested one by one they
take most of the kernel's time. LLVM turns this into whatever the processor has.
tests/reference/lanes.py says the same in plain Python, and the tests hold this to it.
"""

from typing import Any

from llvmlite import ir
from numba import float64, types

from regionalsim.core.compiled import intrinsic

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    """Emit the instruction that rearranges a vector's lanes into `order`, and return its result."""
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), LANES)(order))


def _in_every_lane(builder: Any, number: Any) -> Any:
    """Emit the instructions that copy a number into every lane, and return the vector."""
    return _shuffled(builder, builder.insert_element(_VECTOR(None), number, ir.IntType(32)(0)), [0] * LANES)


def _generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Emit the LLVM instructions of `release_ready`."""
    sizes_at, sums_at = (
        builder.bitcast(context.make_array(kind)(context, builder, array).data, _VECTOR.as_pointer())
        for kind, array in zip(signature.args[:2], arguments[:2], strict=True)
    )
    summed, eldest, alpha, beta = (_in_every_lane(builder, number) for number in arguments[2:])
    sizes, sums = builder.load(sizes_at, align=8), builder.load(sums_at, align=8)
    n = builder.fsub(eldest, _VECTOR([float(lane) for lane in range(LANES)]))
    needed = builder.fmul(alpha, builder.fsub(summed, sums))
    ready = builder.fcmp_ordered("<=", needed, builder.fmul(n, builder.fsub(n, beta)))
    builder.store(builder.select(ready, _VECTOR(None), sizes), sizes_at, align=8)
    leaving = builder.select(ready, sizes, _VECTOR(None))
    for half in (4, 2, 1):
        leaving = builder.fadd(leaving, _shuffled(builder, leaving, [lane ^ half for lane in range(LANES)]))
    return builder.extract_element(leaving, ir.IntType(32)(0))


@intrinsic
def release_ready(
    _context: Any, sizes: Any, sums: Any, summed: Any, eldest: Any, alpha: Any, beta: Any
) -> Any:
    """Empty those of eight cohorts that are ready to moult, and return the sum of their sizes.

    Cohort i, from 0 to 7, has the age n = eldest − i. It is ready if α·(summed − sums[i]) ≤ n·(n − β).
    """
    assert all(isinstance(array, types.Array) and array.layout == "C" for array in (sizes, sums))
    return float64(sizes, sums, float64, float64, float64, float64), _generate
