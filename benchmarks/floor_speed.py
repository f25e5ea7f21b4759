"""The floor's speed on SIMULATED signal, in CPU time: `python -m benchmarks.floor_speed`.

Exits 1 unless DTW beats dtaidistance's C path 5 times at 50 samples and 8 times at 400, and an hour of one
200 Hz node takes under 2 s.
"""

import sys
import time
import timeit
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from dtaidistance.dtw import distance_fast

from stridewatch.floor import analyze, train
from stridewatch.floor.dtw import dtw
from stridewatch.floor.elements import find_elements
from stridewatch.learning import Example
from stridewatch.simulate import floor

PERSON, ROOM = floor.walker(1), floor.room(1)


def seconds(work: Callable[[], object], *, calls: int, rounds: int = 7) -> float:
    work()  # compiles
    return min(timeit.repeat(work, timer=time.process_time, number=calls, repeat=rounds)) / calls


def dtw_is_fast(samples: int, least_ratio: float) -> bool:
    """On magnitudes the centre distance is the plain one, so both compute the same number."""
    x, y = np.abs(np.random.default_rng(0).normal(size=(2, samples)))
    ours = partial(dtw, x.astype(np.float32), y.astype(np.float32))
    peer = partial(distance_fast, x, y, inner_dist="euclidean", use_pruning=False)
    ours_s, peer_s = (seconds(work, calls=20_000 // samples) for work in (ours, peer))
    error = abs(ours() / peer() - 1)
    print(
        f"DTW of {samples}: {ours_s * 1e6:.1f} us, dtaidistance {peer_s * 1e6:.0f} us: "
        f"{peer_s / ours_s:.1f} times faster, relative error {error:.0e}"
    )
    return peer_s >= least_ratio * ours_s and error < 1e-5


def hour_is_fast() -> bool:
    walks = [floor.record(floor.walk(PERSON, seed=seed), ROOM, seed=seed) for seed in range(40)]
    model = train([Example(recording=walk, subject="one", label="normal") for walk in walks])
    still = [floor.record(floor.quiet(40), ROOM, seed=seed) for seed in range(50)]
    still_s = seconds(lambda: list(map(find_elements, still)), calls=1) / len(still)
    print(f"Elements of 40 s of a still floor: {still_s * 1e3:.1f} ms")
    walk_s = seconds(partial(analyze, find_elements(walks[0]), model), calls=20)
    print(f"Judging a walk of 12 steps: {walk_s * 1e3:.1f} ms")
    hours_s = []
    for rest_s in (100, 25):
        scenes = [
            floor.chain(floor.walk(PERSON, steps=30, seed=seed), floor.quiet(rest_s)) for seed in range(90)
        ]
        long = floor.record(floor.chain(*scenes), ROOM)
        hour = replace(long, signal=long.signal[: 3600 * 200])
        hours_s.append(seconds(partial(analyze, hour, model), calls=1, rounds=2))
        print(f"An hour with {sum(walk.steps for walk in analyze(hour).walks)} steps: {hours_s[-1]:.2f} s")
    return max(hours_s) < 2


if __name__ == "__main__":
    sys.exit(not all([dtw_is_fast(50, 5), dtw_is_fast(400, 8), hour_is_fast()]))
