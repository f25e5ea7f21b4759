"""From an upload to stored walks and falls."""
