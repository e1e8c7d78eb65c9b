"""The Score sharpness widget and its dock."""
