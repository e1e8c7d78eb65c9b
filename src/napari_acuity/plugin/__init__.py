"""The napari plugin: widgets, reader and writer hooks, and layers."""
