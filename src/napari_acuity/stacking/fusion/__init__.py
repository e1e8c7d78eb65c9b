"""From aligned planes to one image and its depth."""
