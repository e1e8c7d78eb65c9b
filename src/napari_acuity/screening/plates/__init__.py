"""From the verdicts of many fields to a heat map of their plate, its tilt, and a report."""
