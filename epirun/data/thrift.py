"""Thrift's compact encoding, in which a Parquet footer states the sizes that Polars does not tell."""

import io
from typing import Any

TRUE, FALSE, BYTE, SHORT, INTEGER, LONG, DOUBLE, BINARY, LIST, SET, MAP, STRUCT = range(1, 13)


def read_varint(stream: io.BytesIO) -> int:
    """A number written seven bits to a byte, lowest first."""
    number = 0
    for shift in range(0, 70, 7):
        byte = stream.read(1)[0]
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return number


def read_struct(stream: io.BytesIO) -> dict[int, Any]:
    """A struct's fields by their numbers. Damage gives an IndexError or a ValueError."""
    fields, number = {}, 0
    while head := stream.read(1)[0]:
        step, kind = divmod(head, 16)
        number = number + step if step else _value(stream, SHORT)
        fields[number] = kind == TRUE if kind in (TRUE, FALSE) else _value(stream, kind)
    return fields


def _value(stream: io.BytesIO, kind: int) -> Any:
    if kind in (TRUE, FALSE, BYTE):
        return stream.read(1)[0]
    if kind in (SHORT, INTEGER, LONG):
        zigzag = read_varint(stream)
        return (zigzag >> 1) ^ -(zigzag & 1)
    if kind == DOUBLE:
        return stream.read(7) + bytes([stream.read(1)[0]])
    if kind == BINARY:
        return stream.read(read_varint(stream) & 0x7FFFFFFF)
    if kind in (LIST, SET):
        count, element = divmod(stream.read(1)[0], 16)
        return [_value(stream, element) for _ in range(read_varint(stream) if count == 15 else count)]
    if kind == STRUCT:
        return read_struct(stream)
    raise ValueError(f"Parquet has no field of the type {kind}.")
