"""Videos, and the formats of astronomical cameras."""
