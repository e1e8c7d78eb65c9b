"""The Check plate widget and its heat map."""
