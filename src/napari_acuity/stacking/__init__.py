"""Focus stack to all-in-focus image and depth."""
