"""Help for the few compiled loops that numba would not turn into vector code.

LLVM splits a vector if the processor's are narrower. Every lane is rounded as a scalar would be.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import types
from numba.extending import intrinsic, models, register_model

from netequil.solvers.compiled import inlined


def _widest() -> int:
    try:
        return 8 if binding.get_host_cpu_features().get("avx512f") else 4
    except RuntimeError:  # some systems do not say
        return 4


LANES = _widest()
_intrinsic: Callable[[Any], Any] = intrinsic  # callers do not pass the first argument


class _Vector(types.Type):
    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(name=f"Vector{lanes}")

    @property
    def code(self) -> Any:
        return ir.VectorType(ir.DoubleType(), self.lanes)


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, kind.code)


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any, code: Any) -> Any:
    """To the place given by the first two arguments: an array, and an index that is not tested."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), code.as_pointer())


def _repeated(builder: Any, value: Any, lanes: int) -> Any:
    vector = ir.Constant(ir.VectorType(value.type, lanes), None)
    for lane in range(lanes):
        vector = builder.insert_element(vector, value, ir.IntType(32)(lane))
    return vector


def _loader(lanes: int) -> Any:
    kind = _Vector(lanes)

    @intrinsic
    def load(_: Any, array: Any, at: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(
                _pointer(context, builder, signature, arguments, kind.code), align=8
            )

        return kind(array, types.intp), generate

    return load


load, load_four = _loader(LANES), _loader(4)


@_intrinsic
def zeros(_: Any) -> Any:
    kind = _Vector(LANES)
    return kind(), lambda *_: ir.Constant(kind.code, None)


@_intrinsic
def store(_: Any, array: Any, at: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = _pointer(context, builder, signature, arguments, vector.code)
        builder.store(arguments[2], place, align=8)
        return context.get_dummy_value()

    return types.void(array, types.intp, vector), generate


@_intrinsic
def less(_: Any, total: Any, vector: Any, factor: Any) -> Any:
    """total - vector x factor"""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        factors = _repeated(builder, arguments[2], vector.lanes)
        product = builder.fmul(arguments[1], factors, flags=["contract"])
        return builder.fsub(arguments[0], product, flags=["contract"])

    return total(total, vector, types.float64), generate


@_intrinsic
def first_of(_: Any, count: Any, vector: Any, rest: Any) -> Any:
    """The first `count` lanes of `vector`, and the others of `rest`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = ir.Constant(ir.VectorType(arguments[0].type, vector.lanes), [*range(vector.lanes)])
        taken = builder.icmp_signed("<", lanes, _repeated(builder, arguments[0], vector.lanes))
        return builder.select(taken, arguments[1], arguments[2])

    return vector(types.intp, vector, rest), generate


@inlined
def bits(number: float) -> int:
    """Positive numbers rank as their bits do, and only the extremes of integers vectorise."""
    return np.float64(number).view(np.int64)  # type: ignore[return-value]


@inlined
def from_bits(whole: int) -> float:
    return np.int64(whole).view(np.float64)
