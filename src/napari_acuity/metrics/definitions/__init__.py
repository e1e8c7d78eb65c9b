"""The metrics themselves, as functions of one grey plane."""
