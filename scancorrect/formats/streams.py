"""Decompression a little at a time, for data too large to decode at once.

Each function turns blocks of compressed bytes into blocks of plain bytes, none larger than a few megabytes.
"""

import zlib
from collections.abc import Iterator

import imagecodecs
import numpy as np

__all__ = ["Tap", "inflate", "unlzma", "unlzw", "unpack_bits"]

_BLOCK = 1 << 20


class Tap:
    """Hands out the bytes of a series of blocks in portions of any size."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks = blocks
        self._rest = memoryview(b"")

    def draw(self, size: int) -> np.ndarray:
        """The next `size` bytes."""
        portion = np.empty(size, np.uint8)
        done = 0
        while done < size:
            if not self._rest:
                block = next(self._blocks, None)
                if block is None:
                    raise EOFError("the data ends early")
                self._rest = memoryview(block)
            count = min(size - done, len(self._rest))
            portion.data[done : done + count] = self._rest[:count]
            self._rest = self._rest[count:]
            done += count
        return portion

    def finish(self) -> None:
        """Read on through any padding, so that a checksum at the end is tested."""
        left = 64 * _BLOCK
        while left > 0 and (block := next(self._blocks, None)) is not None:
            left -= len(block)


def inflate(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Decode a zlib stream."""
    decoder = zlib.decompressobj()
    for block in blocks:
        while not decoder.eof and (plain := decoder.decompress(block, _BLOCK)):
            yield plain
            block = decoder.unconsumed_tail
        if decoder.eof:
            return
    raise EOFError("the data ends early")


def unlzma(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Decode an xz stream."""
    import lzma  # Some builds of Python lack it.

    decoder = lzma.LZMADecompressor(memlimit=256 * _BLOCK)
    for block in blocks:
        yield decoder.decompress(block, _BLOCK)
        while not (decoder.eof or decoder.needs_input):
            yield decoder.decompress(b"", _BLOCK)
        if decoder.eof:
            return


def unpack_bits(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Decode PackBits, by cutting it between runs."""
    data = b""
    for block in blocks:
        data += block
        end = 0
        while end < len(data):
            head = data[end]
            after = end + (head + 2 if head < 128 else 1 if head == 128 else 2)
            if after > len(data):
                break
            end = after
        yield imagecodecs.packbits_decode(data[:end])
        data = data[end:]


_CLEAR, _END = 256, 257
_WIDTHS = np.repeat([9, 10, 11, 12], [254, 512, 1024, 3400])
_ENDS = np.cumsum(_WIDTHS)
_RUN_BYTES = int(_ENDS[-1]) // 8 + 4


def unlzw(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """Decode TIFF's LZW, by cutting it at its Clear codes.

    The table starts afresh after each Clear, and the width of a code depends only on how many have come
    since. So the next Clear is found without decoding, and each run between two is a stream of its own.
    """
    data, bit = b"", 9
    while True:
        while len(data) < bit // 8 + _RUN_BYTES and (block := next(blocks, None)) is not None:
            data, bit = (data + block)[bit // 8 :], bit % 8
        window = data[bit // 8 : bit // 8 + _RUN_BYTES]
        count = int(np.searchsorted(_ENDS, 8 * len(window) - bit % 8, side="right"))
        words = np.ndarray(len(window), ">u4", window + bytes(3), strides=(1,))
        starts = _ENDS[:count] - _WIDTHS[:count] + bit % 8
        codes = (words[starts >> 3] << (starts & 7) & 0xFFFFFFFF) >> (32 - _WIDTHS[:count])
        stops = np.flatnonzero((codes == _CLEAR) | (codes == _END))
        length = int(stops[0]) if len(stops) else count
        if length:
            yield imagecodecs.lzw_decode(_lzw_run(window, bit % 8, length))
        if not len(stops) or codes[length] == _END:
            return
        bit += int(_ENDS[length])


def _lzw_run(window: bytes, skip: int, length: int) -> bytes:
    """The first `length` codes after `skip` bits, between a Clear code and an End code."""
    size, last = int(_ENDS[length - 1]), int(_WIDTHS[min(length, len(_WIDTHS) - 1)])
    codes = int.from_bytes(window) >> (8 * len(window) - skip - size) & ((1 << size) - 1)
    total = 9 + size + last
    return (((_CLEAR << size | codes) << last | _END) << -total % 8).to_bytes(-(-total // 8))
