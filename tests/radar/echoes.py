"""Simulated echoes that several tests share."""

from functools import cache

from stridewatch.learning import Example
from stridewatch.simulate.radar import Radar, record, walk, walker

GAITS = ("normal", "cane_sync", "cane_out_of_sync")
ADA = walker(1)


def one_pass(radar=None, *, person=ADA, **how):
    """A recording of one pass, and the truth about it."""
    scene = walk(person, **how)
    return record(scene, radar or Radar(), seed=how.get("seed", 0)), scene.passes[0]


@cache
def examples(*people, repeats=1, first_seed=0, iq=True):
    """Each person in each gait and direction."""
    kinds = [(gait, way) for _ in range(repeats) for way in ("towards", "away") for gait in GAITS]
    return tuple(
        Example(
            recording=one_pass(Radar(iq=iq), person=walker(person), gait=gait, direction=way, seed=seed)[0],
            subject=f"p{person}",
            label=gait,
        )
        for person in people
        for seed, (gait, way) in enumerate(kinds, first_seed)
    )
