"""The exact law of a scale, and the figures that follow from the shares of its classes."""
