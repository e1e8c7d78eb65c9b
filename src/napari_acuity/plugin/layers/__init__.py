"""From layers to acquisitions, and from results to layers."""
