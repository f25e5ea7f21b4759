"""Print the starter's walks. Run it after a change to the simulator or to a radar stage:

python -m stridewatch.simulate.radar.make_starter > stridewatch/simulate/radar/starter.csv
"""

import numpy as np

from stridewatch.radar.shelf import DIRECTIONS, GAITS
from stridewatch.radar.signature import signature
from stridewatch.radar.walks import find_sightings
from stridewatch.simulate.radar import Radar, record, walk, walker

WALKS = 360

_FIRST_PERSON = 1_000_000  # far from the people of the tests and the demo


def starter_row(number: int) -> list[str]:
    """One walk by a person of its own, seen by a radar of its own. A third of the radars have one channel."""
    gait, direction, iq = GAITS[number % 3], DIRECTIONS[number // 3 % 2], number // 6 % 3 > 0
    for attempt in range(10):
        seed = _FIRST_PERSON + number + attempt * WALKS
        rng = np.random.default_rng(seed)
        scene = walk(walker(seed), gait=gait, direction=direction, seconds=rng.uniform(3, 7))
        radar = Radar(
            carrier_hz=rng.choice([10.525e9, 24e9, 24e9, 24e9]), iq=iq, noise=0.005 * 12 ** rng.random()
        )
        for sighting in find_sightings(record(scene, radar, seed=seed)):
            if (vector := signature(sighting.one, sighting.torso, sighting.rhythm)) is not None:
                return [gait, direction, *(f"{value:.3f}" for value in vector)]
    raise RuntimeError(f"No walk was found in ten simulated passes for row {number}.")


if __name__ == "__main__":
    print("# Simulated walks: gait, direction, signature. Written by make_starter.py; do not edit.")
    for each in range(WALKS):
        print(",".join(starter_row(each)))
