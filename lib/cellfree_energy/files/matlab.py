"""Walk a MATLAB file of version 5 to 7.

scipy's reader allocates whatever a file declares, and one wrong bit can crash it. This one learns
all shapes first, and checks each tag. A file is a list of elements, each a type, a length and data;
a variable is an element whose data are its flags, dimensions, name and values.
"""

import math
import struct
import zlib
from collections.abc import Collection, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..model.network import Array
from .workspace import MAX_DEPTH, Entry, Path

MATRIX, COMPRESSED = 14, 15  # types of element
NUMBERS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
CELL, STRUCT, SPARSE, NUMERIC, OPAQUE = 1, 2, 5, range(5, 16), 17  # classes of variable
LOGICAL, COMPLEX = 0x200, 0x800  # flags
CHUNK = 1 << 20


class Damaged(Exception):
    pass


class Header(NamedTuple):
    flags: int
    shape: tuple[int, ...]
    name: str

    @property
    def kind(self) -> int:
        return self.flags & 0xFF


class _Stream:
    """Reads one top-level element, and inflates no more of it than is asked for."""

    def __init__(self, data: memoryview, order: str, compressed: bool) -> None:
        self.data, self.order, self.position, self.used = data, order, 0, 0
        self.inflater = zlib.decompressobj() if compressed else None

    def read(self, count: int) -> bytes | bytearray | memoryview:
        self.position += count
        if self.inflater is None:
            if self.position > len(self.data):
                raise Damaged("it ends early")
            return self.data[self.position - count : self.position]
        result = bytearray()
        while len(result) < count:
            if not (piece := self._inflate(min(count - len(result), CHUNK))):
                raise Damaged("it ends early")
            result += piece
        return result

    def _inflate(self, most: int) -> bytes:
        assert self.inflater
        piece = self.inflater.decompress(self.inflater.unconsumed_tail, most)
        while not piece and self.used < len(self.data):
            piece = self.inflater.decompress(self.data[self.used : self.used + CHUNK], most)
            self.used += CHUNK
        return piece

    def skip_to(self, position: int) -> None:
        if position < self.position:
            raise Damaged("a length is wrong")
        while position > self.position:
            self.read(min(position - self.position, CHUNK))

    def finish(self) -> None:
        """Reach the checksum of a compressed element, which MATLAB sometimes leaves out."""
        if self.inflater and self._inflate(1):
            raise Damaged("a length is wrong")

    def tag(self) -> tuple[int, int]:
        return struct.unpack(f"{self.order}II", self.read(8))

    def numbers(self, most: int) -> Array:
        """The next element, which may hold `most` numbers. Up to four bytes sit in its tag."""
        (kind,) = struct.unpack(f"{self.order}I", self.read(4))
        small, kind = kind >> 16, kind & 0xFFFF
        length = small or struct.unpack(f"{self.order}I", self.read(4))[0]
        dtype = np.dtype(self.order + NUMBERS.get(kind, "u1"))  # 16 is text in UTF-8
        if (
            kind not in (*NUMBERS, 16)
            or small > 4
            or length > most * dtype.itemsize
            or length % dtype.itemsize
        ):
            raise Damaged("a tag is wrong")
        data = self.read(4 if small else length + -length % 8)
        return np.frombuffer(data, dtype, length // dtype.itemsize)

    def header(self) -> Header:
        flags = int(self.numbers(2)[:1].sum())
        shape = () if flags & 0xFF == OPAQUE else tuple(map(int, self.numbers(32)))
        if min(shape, default=0) < 0:
            raise Damaged("a dimension is negative")
        return Header(flags, shape, self.numbers(4096).tobytes().decode(errors="replace"))

    def values(self, header: Header) -> Array:
        size = math.prod(header.shape)
        if header.kind not in NUMERIC:
            return np.array("text" if size else [])
        if header.kind != SPARSE:
            return self._elements(header, size).reshape(header.shape, order="F")
        rows, starts = self.numbers(2 * size + 1), self.numbers(size + 4097)
        if header.flags & LOGICAL:  # MATLAB tags these as doubles, but writes a byte for each
            return dense(header.shape, rows, starts, np.ones(len(rows)))
        return dense(header.shape, rows, starts, self._elements(header, 2 * size + 1))

    def _elements(self, header: Header, most: int) -> Array:
        real = self.numbers(most)
        return real + 1j * self.numbers(real.size) if header.flags & COMPLEX else real

    def members(self, parent: Header, path: Path) -> Iterator[tuple[Header, Path]]:
        """The elements of a cell array, or the fields of each element of a struct array."""
        paths = [path]
        if parent.kind == STRUCT:
            width, text = int(self.numbers(1).sum()), self.numbers(CHUNK).tobytes()
            fields = (text[i : i + width] for i in range(0, len(text), max(width, 1)))
            paths = [(*path, name.partition(b"\0")[0].decode(errors="replace")) for name in fields]
        for index in range(math.prod(parent.shape) * len(paths)):
            kind, length = self.tag()
            if kind != MATRIX:
                raise Damaged("a tag is wrong")
            end = self.position + length
            yield self.header() if length else Header(0, (0, 0), ""), paths[index % len(paths)]
            self.skip_to(end)


def dense(shape: tuple[int, ...], rows: Array, starts: Array, values: Array) -> Array:
    """A sparse matrix in full. Column j has the `rows` and `values` from `starts[j]` on."""
    rows, counts = rows[: starts[-1]].astype(np.int64), np.diff(starts).astype(np.int64)
    if counts.sum() != len(rows) or min(rows.min(initial=0), counts.min(initial=0)) < 0:
        raise Damaged("a sparse matrix does not have its declared shape")
    matrix = np.zeros(shape, values.dtype)  # scipy's toarray can crash on damaged indices
    matrix[rows, np.repeat(np.arange(len(counts)), counts)] = values[: len(rows)]
    return matrix


def entries(content: bytes, names: Collection[str]) -> Iterator[Entry]:
    """Each array of the file. A cell array that starts with unnamed data is not read on."""

    def walk(header: Header, path: Path, depth: int) -> Iterator[Entry]:
        if header.kind not in (CELL, STRUCT) or depth == MAX_DEPTH or 0 in header.shape:
            yield Entry(path, header.shape, partial(stream.values, header), copy=start)
            return
        of_interest = header.kind == STRUCT or path[-1] in names
        for member, inner in stream.members(header, path):
            yield from walk(member, inner, depth + 1)
            of_interest |= member.kind in (CELL, STRUCT)
            if not of_interest and 0 not in member.shape:
                break

    order, start = "<" if content[126:128] == b"IM" else ">", 128
    while start < len(content):
        data = memoryview(content)[start:]
        kind, length = _Stream(data, order, False).tag()
        start += 8 + length
        compressed = kind == COMPRESSED
        stream = _Stream(data[8 if compressed else 0 : 8 + length], order, compressed)
        kind, length = stream.tag()
        if kind != MATRIX or start > len(content):
            raise Damaged("it ends early" if kind == MATRIX else "a tag is wrong")
        header = stream.header()
        before = stream.position
        if header.name:  # MATLAB keeps the data of its objects in a variable without one
            yield from walk(header, (header.name,), 0)
        if stream.position > before:  # some of it was read
            stream.skip_to(8 + length)
            stream.finish()
