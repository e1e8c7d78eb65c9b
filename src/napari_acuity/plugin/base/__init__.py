"""The frame that all widgets share."""
