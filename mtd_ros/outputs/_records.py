"""Sixteen points at a time, from lanes to the records of a cloud. For use inside kernels."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mtd_ros.core.blocks import _MASK, _QUAD, _joined, _quads_of
from mtd_ros.core.lanes import LANES, WIDTH, is_table

_BYTES = ir.VectorType(ir.IntType(8), 16)


@intrinsic
def load_bgra(_: Any, rgb: Any, pixel: Any) -> Any:
    """Lanes whose bytes are blue, green, red and 255, from a line of uint8 RGB."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        line = context.make_array(rgb)(context, builder, values[0]).data
        first = builder.gep(line, [builder.mul(values[1], cgutils.intp_t(3))])
        quads = []
        for start in range(0, 3 * WIDTH, 12):
            at = min(start, 2 * WIDTH)  # The last load ends with the last pixel.
            place = builder.bitcast(builder.gep(first, [cgutils.intp_t(at)]), _BYTES.as_pointer())
            order = [start - at + 3 * i + channel for i in range(4) for channel in (2, 1, 0, 0)]
            given = builder.load(place, align=1)
            ordered = builder.shuffle_vector(given, given, _MASK(order))
            quads.append(builder.bitcast(builder.or_(ordered, _BYTES([0, 0, 0, 255] * 4)), _QUAD))
        return _joined(builder, quads)

    return (LANES(rgb, types.intp), generate) if is_table(rgb, types.uint8) else None


@intrinsic
def append(_: Any, records: Any, count: Any, fields: Any, kept: Any) -> Any:
    """Add the lanes that the bits of `kept` name to N x 4 records; returns their new count.

    It has no branch: a dropped point is written too, and the next takes its place.
    """

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        data, at = context.make_array(records)(context, builder, values[0]).data, values[1]
        for lane, record in enumerate(_quads_of(builder, cgutils.unpack_tuple(builder, values[2]))):
            place = builder.gep(builder.bitcast(data, record.type.as_pointer()), [at])
            builder.store(record, place, align=4)
            at = builder.add(at, builder.and_(builder.lshr(values[3], at.type(lane)), at.type(1)))
        return at

    signature = types.intp(records, types.intp, types.UniTuple(LANES, 4), types.intp)
    return (signature, generate) if is_table(records, types.float32) else None
