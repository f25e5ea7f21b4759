"""Files and request bodies to typed recordings."""
