"""Reads and writes the checkpoints of commit 7a7b159.

A file is a signature, a ledger, and the XXH3 hash of both. The ledger is the fields of the classes
below in their order, little-endian. A text, an array or a map starts with its length in 8 bytes.
"""

import ctypes
import struct
from dataclasses import dataclass

SIGNATURE = b"shoal checkpoint 2\n"

Arrays = dict[str, list[float]]


@dataclass
class Effort:
    steps: float
    lane_steps: float
    covered: float


@dataclass
class Part:
    """Consecutive units of a pass that are begun or finished, but not committed."""

    first: int
    count: int
    finished: bool
    harvest: Arrays
    round: int
    step: int
    running: int
    rows: list[float]
    effort: Effort


@dataclass
class Ledger:
    run_id: str
    pass_number: int
    given: Arrays  # What earlier passes left.
    totals: Arrays  # The same, with the units below `committed` added.
    committed: int
    parts: dict[int, Part]
    effort: Effort
    seconds: float


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.offset = 0

    def take(self, size: int) -> bytes:
        self.offset += size
        return self.data[self.offset - size : self.offset]

    def whole(self) -> int:
        return int.from_bytes(self.take(8), "little", signed=True)

    def reals(self, count: int) -> list[float]:
        return list(struct.unpack(f"<{count}d", self.take(8 * count)))

    def text(self) -> str:
        return self.take(self.whole()).decode()

    def arrays(self) -> Arrays:
        return {self.text(): self.reals(self.whole()) for _ in range(self.whole())}

    def part(self) -> Part:
        return Part(
            first=self.whole(),
            count=self.whole(),
            finished=self.take(1) != b"\0",
            harvest=self.arrays(),
            round=self.whole(),
            step=self.whole(),
            running=self.whole(),
            rows=self.reals(self.whole()),
            effort=Effort(*self.reals(3)),
        )

    def ledger(self) -> Ledger:
        return Ledger(
            run_id=self.text(),
            pass_number=self.whole(),
            given=self.arrays(),
            totals=self.arrays(),
            committed=self.whole(),
            parts={self.whole(): self.part() for _ in range(self.whole())},
            effort=Effort(*self.reals(3)),
            seconds=self.reals(1)[0],
        )


def _pack(value: object) -> bytes:
    if isinstance(value, bool):
        return struct.pack("?", value)
    if isinstance(value, int):
        return struct.pack("<q", value)
    if isinstance(value, float):
        return struct.pack("<d", value)
    if isinstance(value, str):
        return _pack(len(value.encode())) + value.encode()
    if isinstance(value, list):
        return struct.pack(f"<q{len(value)}d", len(value), *value)
    if isinstance(value, dict):
        return _pack(len(value)) + b"".join(_pack(key) + _pack(value[key]) for key in value)
    return b"".join(_pack(field) for field in vars(value).values())


_xxh3 = ctypes.CDLL("libxxhash.so.0").XXH3_64bits
_xxh3.argtypes = [ctypes.c_char_p, ctypes.c_size_t]
_xxh3.restype = ctypes.c_uint64


def _seal(body: bytes) -> bytes:
    return body + struct.pack("<Q", _xxh3(body, len(body)))


def decode(data: bytes) -> Ledger:
    if not data.startswith(SIGNATURE) or _seal(data[:-8]) != data:
        raise ValueError("not a whole checkpoint of this format")
    return _Reader(data[len(SIGNATURE) : -8]).ledger()


def encode(ledger: Ledger) -> bytes:
    return _seal(SIGNATURE + _pack(ledger))
