"""The stored signal around an upload, joined into one recording.

No process remembers a stream. Each upload is analysed in a window cut from Postgres, wide enough that
the pipelines, which look only so far either side, find what they would find in the whole stream.
"""

from collections.abc import Callable
from dataclasses import dataclass
from uuid import UUID

from stridewatch.cane import streaming as cane
from stridewatch.errors import RecordingError
from stridewatch.floor import streaming as floor
from stridewatch.ingest.joining import crop, join
from stridewatch.radar import streaming as radar
from stridewatch.signals import FloorElements, Kind, Recording
from stridewatch.store import elements, recordings
from stridewatch.store.db import Db
from stridewatch.store.recordings import Span, Stored

CONTEXT_S: dict[Kind, float] = {
    "cane": cane.CONTEXT_S,
    "floor": floor.WALK_CONTEXT_S,
    "radar": radar.CONTEXT_S,
}


@dataclass(frozen=True)
class Stretch:
    start_s: float
    end_s: float

    def widened(self, by_s: float) -> "Stretch":
        return Stretch(self.start_s - by_s, self.end_s + by_s)

    def covering(self, start_s: float, end_s: float) -> "Stretch":
        return Stretch(min(self.start_s, start_s), max(self.end_s, end_s))

    def holds(self, t_s: float) -> bool:
        return self.start_s <= t_s <= self.end_s


Loader = Callable[[Stretch], Recording]


def reach(stored: Stored) -> Stretch:
    """Where this recording can change the walks and falls of its scope."""
    extra_s = floor.CONTEXT_S if stored.kind == "floor" else 0.0
    return Stretch(stored.start_s, stored.end_s).widened(CONTEXT_S[stored.kind] + extra_s)


def loader(db: Db, stored: Stored) -> Loader:
    """What the analysis services judge: a device's signal, or all the floor elements of the scope."""

    def load_elements(stretch: Stretch) -> Recording:
        found = elements.between(db, stored.scope, stretch.start_s, stretch.end_s)
        if stored.stream is None:
            return FloorElements(elements=found, start_s=stored.start_s, end_s=stored.end_s)
        heard_s = recordings.floor_heard_until_s(db, stored, stretch.end_s)
        return FloorElements(elements=found, start_s=stretch.start_s, end_s=heard_s)

    def load_signal(stretch: Stretch) -> Recording:
        if stored.stream is None:
            return _kept(recordings.signal(db, stored.id))
        return around(stored, recordings.signals_in(db, [span(stored, stretch)])[0], stretch) or _kept(
            recordings.signal(db, stored.id)
        )

    return load_elements if stored.kind == "floor" else load_signal


def span(stored: Stored, stretch: Stretch) -> Span:
    assert stored.stream is not None
    return Span(
        device_id=stored.device_id, stream=stored.stream, start_s=stretch.start_s, end_s=stretch.end_s
    )


def around(stored: Stored, signals: dict[UUID, Recording], stretch: Stretch) -> Recording | None:
    """Join a recording with its neighbours, as far as the stretch goes. None if it is not among them."""
    own = signals.get(stored.id)
    if own is None:
        return None
    return join(
        own, [crop(other, stretch.start_s, stretch.end_s) for other in signals.values() if other is not own]
    )


def _kept(signal: Recording | None) -> Recording:
    if signal is None:
        raise RecordingError("Its signal is older than the retention period, and is no longer kept.")
    return signal
