"""Image to number: sharpness, content and noise metrics, and their evaluation."""
