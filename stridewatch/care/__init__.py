"""Alert, escalation and trend rules. Pure: the clock is an argument."""
