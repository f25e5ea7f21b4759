"""Says whose walk a cane recording is. It never opens a door."""
