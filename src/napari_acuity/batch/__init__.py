"""One method on many inputs, or on one that is larger than memory, here or on a cluster."""
