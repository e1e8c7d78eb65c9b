"""Non-rigid registration of a frame to the reference."""
