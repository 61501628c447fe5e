"""The columns of the losses of a catalogue that has secondary uncertainty."""

# A loss is scale x Beta(a, b). The last column is there only under `correlated`.
SCALE, SHAPE_A, SHAPE_B, CORRELATED_SHARE = range(4)
