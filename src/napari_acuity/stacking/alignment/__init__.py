"""Bringing the planes of a stack onto one another."""
