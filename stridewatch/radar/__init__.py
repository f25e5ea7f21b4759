"""Doppler radar: gait speed and cane use (Seifert, Zoubir and Amin)."""
