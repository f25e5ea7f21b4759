"""What a guardian reads of recordings, walks and their evidence."""
