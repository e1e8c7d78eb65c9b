"""Pictures from cameras and image editors."""
