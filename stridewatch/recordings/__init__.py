"""Files and request bodies to typed recordings, and recordings to and from compact bytes."""

from stridewatch.recordings.limits import MAX_BODY_BYTES
from stridewatch.recordings.options import ReadOptions
from stridewatch.recordings.packed import pack, unpack
from stridewatch.recordings.reader import read, read_file
from stridewatch.recordings.reading import Reading

__all__ = ["MAX_BODY_BYTES", "ReadOptions", "Reading", "pack", "read", "read_file", "unpack"]
