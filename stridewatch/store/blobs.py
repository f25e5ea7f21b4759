"""Recordings as they lie in Postgres: the compact binary format, compressed with Zstandard."""

import threading

import zstandard

from stridewatch.recordings import pack, unpack
from stridewatch.signals import Recording


class _Codec(threading.local):
    """Setting one up costs more than a small upload does, and threads may not share it."""

    def __init__(self) -> None:
        self.compress = zstandard.ZstdCompressor(level=1).compress
        self.decompress = zstandard.ZstdDecompressor().decompress


_codec = _Codec()


def to_blob(recording: Recording) -> bytes:
    return _codec.compress(pack(recording))


def from_blob(blob: bytes) -> Recording:
    return unpack(_codec.decompress(blob))
