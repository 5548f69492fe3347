"""Turns sixteen records of sixteen fields into sixteen fields, each with a record in every lane.

A kernel can then treat sixteen points as one, with sums over their neighbours as plain additions.
Whole records are loaded and transposed in registers, since NEON has no gather. Fields that a kernel
does not use cost nothing. Everything here works inside kernels only.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mtd_ros.core.lanes import LANES, WIDTH, is_table, row_pointer

_FIELDS = types.UniTuple(LANES, WIDTH)
_QUAD = ir.VectorType(ir.FloatType(), 4)
_MASK = ir.VectorType(ir.IntType(32), WIDTH)


def padded(count: int) -> int:
    """The least multiple of WIDTH that holds `count` records."""
    return -(-count // WIDTH) * WIDTH


def scratch_table(rows: int, element: Any = types.float32) -> Any:
    """A function that gives a kernel a rows x WIDTH table on its stack, until it returns."""
    kind = types.Array(element, 2, "C")

    def generate(context: Any, builder: Any, _signature: Any, _values: Any) -> Any:
        data = cgutils.alloca_once(builder, context.get_data_type(element), size=rows * WIDTH)
        data.align = 4 * WIDTH
        table = context.make_array(kind)(context, builder)
        shape, strides = (list(map(cgutils.intp_t, n)) for n in ((rows, WIDTH), (4 * WIDTH, 4)))
        size = cgutils.intp_t(4)
        context.populate_array(
            table, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None
        )
        return table._getvalue()

    return intrinsic(lambda _: (kind(), generate))


new_square = scratch_table(WIDTH)
new_names = scratch_table(WIDTH, types.int32)


def _joined(builder: Any, vectors: list[Any]) -> Any:
    """End to end."""
    while len(vectors) > 1:
        width = 2 * vectors[0].type.count
        both = ir.VectorType(ir.IntType(32), width)(list(range(width)))
        pairs = zip(vectors[::2], vectors[1::2], strict=True)
        vectors = [builder.shuffle_vector(*pair, both) for pair in pairs]
    return vectors[0]


def _transposed_quads(builder: Any, vectors: list[Any]) -> list[Any]:
    """Four vectors are four 4x4 tables side by side. No value leaves its 128 bits."""

    def mixed(first: Any, second: Any, picks: tuple[int, ...]) -> Any:
        lanes = [quad + pick for quad in range(0, WIDTH, 4) for pick in picks]
        return builder.shuffle_vector(first, second, _MASK(lanes))

    rows = []
    for i in (0, 2):
        picks = i, WIDTH + i, i + 1, WIDTH + i + 1
        pair = mixed(vectors[0], vectors[1], picks), mixed(vectors[2], vectors[3], picks)
        rows += [mixed(*pair, (j, j + 1, WIDTH + j, WIDTH + j + 1)) for j in (0, 2)]
    return rows


def _quads_of(builder: Any, columns: list[Any]) -> list[Any]:
    """The sixteen rows of four columns."""
    vectors, picks = _transposed_quads(builder, columns), ir.VectorType(ir.IntType(32), 4)
    return [
        builder.shuffle_vector(vector, vector, picks(list(range(first, first + 4))))
        for first in range(0, WIDTH, 4)
        for vector in vectors
    ]


def _quad_pointer(builder: Any, row: Any, quad: int) -> Any:
    return builder.gep(builder.bitcast(row, _QUAD.as_pointer()), [cgutils.intp_t(quad)])


def _block(context: Any, builder: Any, kind: Any, table: Any, block: Any) -> list[Any]:
    """Pointers to the rows of one block of a table."""
    first = row_pointer(context, builder, kind, table, builder.mul(block, block.type(WIDTH)))
    return [builder.gep(first, [block.type(row)]) for row in range(WIDTH)]


def _read(builder: Any, rows: list[Any]) -> list[Any]:
    """The columns. Loading four values at a time does half of the transposing on the way."""
    columns = []
    for quad in range(4):
        parts = [builder.load(_quad_pointer(builder, row, quad), align=4) for row in rows]
        columns += _transposed_quads(builder, [_joined(builder, parts[i::4]) for i in range(4)])
    return columns


@intrinsic
def unpack(_: Any, table: Any, block: Any) -> Any:
    """The fields of one block of sixteen rows of a contiguous N x WIDTH float32 table."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        fields = _read(builder, _block(context, builder, table, *values))
        return context.make_tuple(builder, _FIELDS, fields)

    return (_FIELDS(table, types.intp), generate) if is_table(table, types.float32) else None


@intrinsic
def pack(_: Any, table: Any, block: Any, fields: Any) -> Any:
    """The reverse of `unpack`."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        rows = _block(context, builder, table, *values[:2])
        columns = cgutils.unpack_tuple(builder, values[2], WIDTH)
        for quad in range(4):
            parts = _quads_of(builder, columns[4 * quad : 4 * quad + 4])
            for part, row in zip(parts, rows, strict=True):
                builder.store(part, _quad_pointer(builder, row, quad), align=4)

    fits = is_table(table, types.float32) and tuple(fields) == tuple(_FIELDS)
    return (types.void(table, types.intp, fields), generate) if fits else None


@intrinsic
def transpose(_: Any, table: Any) -> Any:
    """Transpose a contiguous WIDTH x WIDTH float32 table in place."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        rows = _block(context, builder, table, values[0], cgutils.intp_t(0))
        for field, row in zip(_read(builder, rows), rows, strict=True):
            builder.store(field, row, align=4)

    return (types.void(table), generate) if is_table(table, types.float32) else None


@intrinsic
def gather(_: Any, table: Any, names: Any, column: Any) -> Any:
    """The fields of the rows `names[:, column]` of a table; `names` is WIDTH x WIDTH int32."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        first = builder.gep(context.make_array(names)(context, builder, values[1]).data, values[2:])
        found = [
            builder.load(builder.gep(first, [cgutils.intp_t(i * WIDTH)])) for i in range(WIDTH)
        ]
        rows = [row_pointer(context, builder, table, values[0], name) for name in found]
        return context.make_tuple(builder, _FIELDS, _read(builder, rows))

    fits = is_table(table, types.float32) and is_table(names, types.int32)
    return (_FIELDS(table, names, types.intp), generate) if fits else None
