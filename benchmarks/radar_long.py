"""CPU and memory for long simulated recordings. Exits 1 if memory grows with length, or a walk is lost."""

import sys
import time
import tracemalloc
from dataclasses import replace

import numpy as np

from stridewatch import radar
from stridewatch.signals import RadarRecording
from stridewatch.simulate.radar import Radar, chain, empty, pacing, record, turn, walk, walker


def cpu_ms(recording: RadarRecording) -> float:
    """The least of five runs."""
    times_s = []
    for _ in range(5):
        began = time.process_time()
        radar.analyze(recording)
        times_s.append(time.process_time() - began)
    return 1e3 * min(times_s)


def main() -> int:
    person = walker(1)
    visit = chain(empty(10), walk(person, from_rest=True), empty(10))
    for name, device in (("I/Q", Radar()), ("one channel", Radar(iq=False))):
        busy, quiet = cpu_ms(record(visit, device)), cpu_ms(record(empty(visit.seconds), device))
        print(f"{name}, {visit.seconds:.0f} s: {busy:.0f} ms with a walk of 6 s, {quiet:.1f} ms empty")
    minute = record(chain(pacing(person, passes=8), turn(person)))
    peaks, lost = [], 0
    for minutes in (10, 60):
        recording = replace(minute, echo=np.tile(minute.echo, minutes))
        tracemalloc.start()
        found = len(radar.analyze(recording).walks)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        lost += abs(8 * minutes - found)
        print(
            f"{minutes} minutes of pacing: {found} of {8 * minutes} walks, "
            f"{peaks[-1] / 1e6:.0f} MB beside the recording's {recording.echo.nbytes / 1e6:.0f} MB"
        )
    print(f"memory for an hour over memory for ten minutes: {peaks[1] / peaks[0]:.2f}")
    return int(lost > 0 or peaks[1] > 1.2 * peaks[0])


if __name__ == "__main__":
    sys.exit(main())
