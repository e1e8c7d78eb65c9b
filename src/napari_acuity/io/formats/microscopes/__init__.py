"""The formats of microscope makers and acquisition programs."""
