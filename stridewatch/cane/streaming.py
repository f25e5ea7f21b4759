"""What the server needs to know to analyse a cane's stream window by window."""

# A walk or a detected fall is the same in any window that holds this much signal on both sides of it.
CONTEXT_S = 16.0

# The cane's own events reach further: a window needs those from this long before and after it.
CANCEL_WITHIN_S = 60.0
