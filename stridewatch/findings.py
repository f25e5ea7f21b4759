"""What an analysis finds, in one shape for all three sensors.

A walk or a fall is one row in Postgres and one message over gRPC. Times are on the recording's clock.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Direction = Literal["towards", "away", "unknown"]
Gait = Literal["normal", "cane_sync", "cane_out_of_sync"]
State = Literal["normal", "abnormal", "learning"]


@dataclass(frozen=True, kw_only=True)
class Identity:
    """Whose walk it is. `person` is None for "none of them"; a higher score means more alike."""

    person: str | None
    scores: Mapping[str, float]
    confident: bool = False  # sure enough to join the library without a guardian's word


@dataclass(frozen=True, kw_only=True)
class Walk:
    """One bout of walking. What a sensor cannot measure is None.

    Every step belongs to a walk, so a stray step is a walk of its own with a `problem`.
    """

    start_s: float
    end_s: float
    steps: int
    step_times_s: tuple[float, ...] = ()
    quality: float = 1.0  # 0 to 1
    problem: str | None = None  # why it is too poor for a library or for gait trends, in plain words
    cadence_steps_min: float | None = None
    step_time_cv: float | None = None  # standard deviation of the step time over its mean
    asymmetry: float | None = None  # left against right step time, as a fraction of their mean
    speed_m_s: float | None = None
    step_length_m: float | None = None
    with_cane: bool | None = None
    # Cane
    load: float | None = None  # the typical peak of a load cycle, in the force channel's unit
    identity: Identity | None = None
    # Floor
    state: State | None = None
    step_states: tuple[State, ...] = ()
    step_energy: float | None = None  # of its typical step: the yardstick for later impacts
    # Radar
    direction: Direction | None = None
    gait: Gait | None = None
    gait_confidence: float | None = None
    provisional: bool = False  # the gait comes from the simulated starter model


@dataclass(frozen=True, kw_only=True)
class Fall:
    """A fall, or a call for help."""

    t_s: float
    source: Literal["detected", "reported", "sos"] = "detected"  # the last two are the cane's own word
    reason: str = ""  # in plain words, for a guardian
    evidence: Mapping[str, float] = field(default_factory=dict)  # measurements, with units in their names
    cancelled: bool = False  # taken back on the cane


@dataclass(frozen=True, kw_only=True)
class Findings:
    """Walks and falls, each in order of time."""

    walks: tuple[Walk, ...] = ()
    falls: tuple[Fall, ...] = ()
    undecided_s: tuple[float, ...] = ()  # possible falls too near an open end to judge yet
    notes: tuple[str, ...] = ()  # limits of this result that the user should know
