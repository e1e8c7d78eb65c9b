"""Controls that widgets are built from."""
