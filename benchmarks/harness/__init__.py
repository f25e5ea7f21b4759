"""What the benchmarks of the running system share: simulated homes, and their devices' connections."""
