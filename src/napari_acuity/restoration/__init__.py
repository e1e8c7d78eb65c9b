"""Image or sequence to a better image."""
