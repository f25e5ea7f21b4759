"""The device kit: uploads that survive a lost network and a killed process."""
