"""How much one recording may hold. Each limit is checked before the memory for it is taken."""

from stridewatch.errors import TooLargeError

MAX_BODY_BYTES = 32 * 2**20
MAX_UNPACKED_BYTES = 128 * 2**20
MAX_VALUES = 16_000_000  # samples x channels
MAX_ROWS = 2_000_000
MAX_COLUMNS = 256
MAX_NODES = 64
MAX_ITEMS = 20_000  # events or elements
MAX_FILES = 200
MAX_ARCHIVE_DEPTH = 3
MAX_JSON_DEPTH = 16


def check_limit(count: float, limit: int, what: str) -> None:
    if count > limit:
        raise TooLargeError(f"This recording has more than {limit:,} {what}. Send it in smaller parts.")


class Allowance:
    """What is left of the unpacked size that all the layers and files of one recording share."""

    def __init__(self) -> None:
        self.left_bytes = MAX_UNPACKED_BYTES

    def spend(self, size_bytes: int) -> None:
        self.left_bytes -= size_bytes
        check_limit(MAX_UNPACKED_BYTES - self.left_bytes, MAX_UNPACKED_BYTES, "bytes once unpacked")
