"""How well a metric agrees with subjective scores."""
