"""The fault suite: harm a running stack while simulated homes upload, then account for everything."""
