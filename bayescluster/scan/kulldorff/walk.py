"""A short walk of many lanes at once, written in whole vectors so that it stays in registers."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from bayescluster.compute.arrays import Ints
from bayescluster.compute.jit import inline

LANES, STEPS = 128, 16


@inline
def walk(cases: Ints, rows: Ints, drift: Ints, out: Ints) -> None:
    """Add up the STEPS rows of `cases` that begin at `rows`.

    `out` gets three rows: the sums, and the highest and the lowest that a running sum has been
    above the `drift` since the first step. The arithmetic is in the type of `cases`.
    """
    _walk(cases, rows, drift, out)  # type: ignore[call-arg]


@intrinsic
def _walk(typing: Any, cases: Any, rows: Any, drift: Any, out: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        cases, rows, drift, out = (
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(signature.args, arguments, strict=True)
        )
        number, index = context.get_value_type(signature.args[0].dtype), ir.IntType(32)
        narrow, wide = ir.VectorType(number, LANES), ir.VectorType(index, LANES)

        def row(array: Any, at: Any, kind: Any) -> Any:
            return builder.bitcast(builder.gep(array, [at]), kind.as_pointer())

        total, ends, base = narrow(None), dict[str, Any](), builder.load(drift)
        for step in map(index, range(STEPS)):
            at, level = (builder.load(builder.gep(array, [step])) for array in (rows, drift))
            total = builder.add(total, builder.load(row(cases, at, narrow), align=2))
            level = builder.trunc(builder.sub(level, base), number)
            level = builder.insert_element(narrow(None), level, index(0))
            excess = builder.sub(total, builder.shuffle_vector(level, level, wide(None)))
            for sign in "><":
                end = ends.get(sign, excess)
                ends[sign] = builder.select(builder.icmp_signed(sign, excess, end), excess, end)
        for place, found in enumerate([total, *ends.values()]):
            builder.store(builder.sext(found, wide), row(out, index(place * LANES), wide), align=4)

    return types.void(cases, rows, drift, out), generate
