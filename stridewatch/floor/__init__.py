"""Floor vibration: steps, abnormal gait and falls (Chen et al. 2024)."""
