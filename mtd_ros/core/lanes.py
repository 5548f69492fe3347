"""Sixteen float32 values that a kernel holds in vector registers and treats as one number.

numba leaves a short loop of fixed length scalar, and allocates for every array expression. This
type lets a kernel work on a pixel's sixteen seeds at once; LLVM maps it to AVX or NEON.
`+ - * /` take lanes or scalars on either side. Everything here works inside kernels only.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from mtd_ros.core.jit import inline_kernel

WIDTH = 16
_ALL_LANES = (1 << WIDTH) - 1
"""As `marked` gives them."""

Lanes = Any
"""For annotations: the type exists only in compiled code."""

_INDEX = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


LANES = _LanesType()


def _repeat(builder: Any, scalar: Any, vector: Any) -> Any:
    first = builder.insert_element(vector(None), scalar, _INDEX(0))
    return builder.shuffle_vector(first, vector(None), _INTEGERS(None))


def _elementwise(emit: Callable[..., Any], *operands: Any) -> tuple[Any, Callable[..., Any]]:
    """The signature and code of an operation whose scalar operands fill every lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = [
            value
            if kind == LANES
            else _repeat(builder, context.cast(builder, value, kind, types.float32), _FLOATS)
            for value, kind in zip(values, signature.args, strict=True)
        ]
        return emit(builder, *vectors)

    return LANES(*operands), generate


def _binary(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, left, right: _elementwise(emit, left, right))


def _llvm_function(name: str) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f32")
        return builder.call(function, [vector])

    return intrinsic(lambda _, lanes: _elementwise(emit, lanes))


def _define_operator(symbol: Callable[..., Any], instruction: str) -> None:
    apply = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"]))
    overload(symbol)(lambda a, b: (lambda a, b: apply(a, b)) if LANES in (a, b) else None)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def _emit_minimum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _emit_maximum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


minimum = _binary(_emit_minimum)
maximum = _binary(_emit_maximum)
exceeds = _binary(lambda builder, a, b: builder.uitofp(builder.fcmp_ordered(">", a, b), _FLOATS))
"""1 in each lane where the first operand is the greater, else 0."""
absolute = _llvm_function("fabs")
sqrt = _llvm_function("sqrt")
_floor = _llvm_function("floor")


def _emit_exponent(builder: Any, vector: Any) -> Any:
    biased = builder.lshr(builder.bitcast(vector, _INTEGERS), _INTEGERS([23] * WIDTH))
    return builder.sitofp(builder.sub(biased, _INTEGERS([127] * WIDTH)), _FLOATS)


def _emit_scaled(builder: Any, vector: Any, exponent: Any) -> Any:
    shifted = builder.shl(builder.fptosi(exponent, _INTEGERS), _INTEGERS([23] * WIDTH))
    return builder.bitcast(builder.add(builder.bitcast(vector, _INTEGERS), shifted), _FLOATS)


_exponent = intrinsic(lambda _, lanes: _elementwise(_emit_exponent, lanes))
_times_two_to = _binary(_emit_scaled)


# LLVM would call the C library once for each lane. These two are good to about 1e-6.
@inline_kernel
def log(positive: Lanes) -> Lanes:
    octaves = _exponent(positive * 1.4142135)
    rest = _times_two_to(positive, 0 - octaves)
    x = (rest - 1) / (rest + 1)
    return 0.69314718 * octaves + x * (2 + x * x * (0.66656 + x * x * 0.41199))


@inline_kernel
def exp(power: Lanes) -> Lanes:
    """For powers within 80 of 0."""
    octaves = _floor(power * 1.44269504 + 0.5)
    x = power - 0.69314718 * octaves
    rest = 1 + x * (1 + x * (0.49999 + x * (0.166665 + x * (0.041918 + x * 0.008369))))
    return _times_two_to(rest, octaves)


@inline_kernel
def clip(lanes: Lanes, low: Lanes, high: Lanes) -> Lanes:
    return minimum(maximum(lanes, low), high)


@inline_kernel
def filled(value: float) -> Lanes:
    return minimum(value, value)


@intrinsic
def marked(_: Any, lanes: Any) -> Any:
    """A mask of the lanes that are above 0."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return _as_mask(builder, builder.fcmp_ordered(">", values[0], _FLOATS(None)))

    return types.int64(LANES), generate


def _as_mask(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(WIDTH)), ir.IntType(64))


def _reduction(emit: Callable[..., Any]) -> Any:
    """Folds the lanes in halves: a fixed order, so that results repeat exactly."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        vector = values[0]
        while (half := vector.type.count // 2) > 0:
            indices = ir.VectorType(_INDEX, half)
            low, high = (indices(list(range(start, start + half))) for start in (0, half))
            halves = (builder.shuffle_vector(vector, vector, part) for part in (low, high))
            vector = emit(builder, *halves)
        return builder.extract_element(vector, _INDEX(0))

    return intrinsic(lambda _, lanes: (types.float32(LANES), generate))


total = _reduction(lambda builder, a, b: builder.fadd(a, b))
smallest = _reduction(_emit_minimum)
largest = _reduction(_emit_maximum)


def row_pointer(context: Any, builder: Any, kind: Any, table: Any, row: Any) -> Any:
    vector = _FLOATS if kind.dtype == types.float32 else _INTEGERS
    data = context.make_array(kind)(context, builder, table).data
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [row])


def is_table(kind: Any, *element_types: Any) -> bool:
    return isinstance(kind, types.Array) and kind.layout == "C" and kind.dtype in element_types


@intrinsic
def load(_: Any, table: Any, row: Any) -> Any:
    """One row of a contiguous array of float32 or int32, taken as an N x WIDTH table."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        vector = builder.load(row_pointer(context, builder, table, *values), align=4)
        return vector if table.dtype == types.float32 else builder.sitofp(vector, _FLOATS)

    fits = is_table(table, types.float32, types.int32)
    return (LANES(table, types.intp), generate) if fits else None


@intrinsic
def store(_: Any, table: Any, row: Any, lanes: Any) -> Any:
    """Write one row of a contiguous N x WIDTH float32 table."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        builder.store(values[2], row_pointer(context, builder, table, *values[:2]), align=4)

    fits = is_table(table, types.float32)
    return (types.void(table, types.intp, LANES), generate) if fits else None


def _pointer_at(context: Any, builder: Any, kind: Any, table: Any, element: Any) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, table).data, [element])
    return builder.bitcast(first, _FLOATS.as_pointer())


@intrinsic
def _load_at(_: Any, table: Any, element: Any) -> Any:
    """As `load` of float32, from any element on."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.load(_pointer_at(context, builder, table, *values), align=4)

    return (LANES(table, types.intp), generate) if is_table(table, types.float32) else None


@intrinsic
def store_at(_: Any, table: Any, element: Any, lanes: Any) -> Any:
    """As `store`, from any element on."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        builder.store(values[2], _pointer_at(context, builder, table, *values[:2]), align=4)

    fits = is_table(table, types.float32)
    return (types.void(table, types.intp, LANES), generate) if fits else None


@intrinsic
def relax(_: Any, table: Any, row: Any, other: Any, step: Any) -> Any:
    """`table[row] = minimum(table[row], table[other] + step)` in an N x WIDTH int32 table."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        target, source = (row_pointer(context, builder, table, values[0], i) for i in values[1:3])
        held = builder.load(target, align=4)
        offer = builder.add(builder.load(source, align=4), _repeat(builder, values[3], _INTEGERS))
        least = builder.select(builder.icmp_signed("<", offer, held), offer, held)
        builder.store(least, target, align=4)

    fits = is_table(table, types.int32)
    return (types.void(table, types.intp, types.intp, types.int32), generate) if fits else None


@intrinsic
def copy_bits(_: Any, source: Any, row: Any, bits: Any, target: Any, place: Any) -> Any:
    """`target[place] = source[row] & bits` in two N x WIDTH int32 tables."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        vector = builder.load(row_pointer(context, builder, source, *values[:2]), align=4)
        kept = builder.and_(vector, _repeat(builder, values[2], _INTEGERS))
        builder.store(kept, row_pointer(context, builder, target, *values[3:]), align=4)

    fits = is_table(source, types.int32) and is_table(target, types.int32)
    signature = types.void(source, types.intp, types.int32, target, types.intp)
    return (signature, generate) if fits else None
