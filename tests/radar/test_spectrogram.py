import numpy as np
import pytest

from stridewatch.radar.spectrogram import SPEEDS_M_S, frame_range, hz_per_m_s, velocity_spectrogram
from stridewatch.signals import RadarRecording


def mean_power(echo_of, **settings):
    """The mean spectrum of a point that comes nearer at 1.5 m/s, as sides x speeds."""
    shift_hz = 1.5 * hz_per_m_s(RadarRecording(echo=np.zeros(0), **settings))
    phase = 2 * np.pi * shift_hz * np.arange(settings["sample_rate_hz"]) / settings["sample_rate_hz"]
    recording = RadarRecording(echo=echo_of(phase).astype(np.complex64), **settings)
    return velocity_spectrogram(recording, frame_range(recording)).power.mean(axis=0)


def test_one_metre_a_second_is_160_hertz_at_24_gigahertz():
    recording = RadarRecording(echo=np.zeros(0), sample_rate_hz=2560)
    assert hz_per_m_s(recording) == pytest.approx(160.1, abs=0.05)


@pytest.mark.parametrize("carrier_hz", [5.8e9, 10.525e9, 24e9, 60e9])
@pytest.mark.parametrize("rate_hz", [2560, 44_100])
def test_a_tone_lands_on_its_velocity(carrier_hz, rate_hz):
    power = mean_power(lambda phase: np.exp(1j * phase), carrier_hz=carrier_hz, sample_rate_hz=rate_hz)
    assert SPEEDS_M_S[power[0].argmax()] == pytest.approx(1.5, abs=0.03)


def test_offset_and_imbalance_leave_no_trace():
    power = mean_power(
        lambda phase: np.cos(phase) + 1.4j * np.sin(phase + 0.3) + 20 - 7j, sample_rate_hz=2560
    )
    assert power[1].max() < 1e-4 * power[0].max()
    assert power[0, :20].max() < 1e-4 * power[0].max()
