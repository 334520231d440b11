"""The numeric variables of a MATLAB file of version 5 to 7, at the top level or in a struct.

scipy's reader allocates whatever a file declares, and a damaged tag can crash it. This one learns
all shapes first, and checks each tag. A file is a list of elements, each a type, a length and data;
a variable is an element whose data are its flags, dimensions, name and values.
"""

import math
import struct
import zlib
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import numpy as np

from ..model.network import Array
from .sizes import check_shapes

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
STRUCT, SPARSE, NUMERIC, OPAQUE = 2, 5, range(5, 16), 17  # classes of variable
COMPLEX = 0x800  # a flag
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
        """Reach the checksum of a compressed element."""
        if self.inflater and (self._inflate(1) or not self.inflater.eof):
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
        index = (
            (self.numbers(2 * size + 1), self.numbers(size + 4097)) if header.kind == SPARSE else ()
        )
        values = self.numbers(2 * size + 1 if index else size)
        if header.flags & COMPLEX:
            values = values + 1j * self.numbers(values.size)
        try:
            if not index:
                return values.reshape(header.shape, order="F")
            rows, counts = index[0][: index[1][-1]], np.diff(index[1]).astype(np.int64)
            if counts.sum() != len(rows) or rows.min(initial=0) < 0:
                raise IndexError
            dense = np.zeros(header.shape, values.dtype)
            dense[rows, np.repeat(np.arange(len(counts)), counts)] = values[: len(rows)]
        except (ValueError, IndexError, TypeError):
            raise Damaged("a variable does not have its declared shape") from None
        return dense

    def fields(self, parent: Header) -> Iterator[Header]:
        """The headers of a struct's fields, element after element, named `parent.field`."""
        width, text = int(self.numbers(1).sum()), self.numbers(CHUNK).tobytes()
        names = [
            text[i : i + width].partition(b"\0")[0] for i in range(0, len(text), max(width, 1))
        ]
        for index in range(math.prod(parent.shape) * len(names)):
            kind, length = self.tag()
            if kind != MATRIX:
                raise Damaged("a tag is wrong")
            end, name = self.position + length, names[index % len(names)].decode(errors="replace")
            header = self.header() if length else Header(0, (0, 0), "")
            yield header._replace(name=f"{parent.name}.{name}")
            self.skip_to(end)


def _variables(content: bytes, enter: Callable[[str], bool]) -> Iterator[tuple[Header, _Stream]]:
    """Each variable, and each field of the structs to `enter`, with a stream at its values."""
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
        if header.kind == STRUCT and enter(header.name):
            yield from ((field, stream) for field in stream.fields(header))
        else:
            yield header, stream
        if stream.position > before:  # some of it was read
            stream.skip_to(8 + length)
            stream.finish()


def read_variables(content: bytes, names: Collection[str]) -> dict[str, Array | None]:
    """The arrays of these names, and None under each other name that the file holds.

    If the top level lacks the gains, they are taken from the one struct that has them. An array
    of structs gives them a last dimension of setups.
    """
    headers = [header for header, _ in _variables(content, lambda _: False)]
    if not any(one.name == "ap_user_nlos" for one in headers):
        headers = [header for header, _ in _variables(content, lambda _: True)]
    held = dict.fromkeys(one.name for one in headers if one.name)
    homes = [name.removesuffix("ap_user_nlos") for name in held if name.endswith(".ap_user_nlos")]
    if len(homes) > 1:
        raise ValueError(f"several structs hold a network ({' '.join(homes)}); save one of them")
    wanted = {home + name: name for home in ("", *homes) for name in names}

    shapes: dict[str, list[tuple[int, ...]]] = {}
    for one in headers:
        if one.name in wanted:
            shapes.setdefault(wanted[one.name], []).append(one.shape)
    for name, found in shapes.items():
        if len(set(found)) > 1:
            raise ValueError(f"{name} has several shapes in this file: {sorted(set(found))}")
    check_shapes({n: (*s[0], len(s)) if len(s) > 1 else s[0] for n, s in shapes.items()})

    arrays: dict[str, list[Array]] = {}
    for header, stream in _variables(content, lambda name: f"{name}." in homes):
        if header.name in wanted:
            arrays.setdefault(wanted[header.name], []).append(stream.values(header))
    return held | {
        n: np.stack(a, -1) if len(a) > 1 and n != "format" else a[0] for n, a in arrays.items()
    }
