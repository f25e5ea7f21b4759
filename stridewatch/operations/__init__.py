"""What an operator does: see what is wrong, watch the backlogs, back up and restore."""
