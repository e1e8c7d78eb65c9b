"""The controls for a method's parameters, made from the method's description."""
