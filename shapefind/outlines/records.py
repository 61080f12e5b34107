"""The table in which circles and ellipses travel from the search to the result: one row for each."""

# A circle has A == B. ANGLE is in radians. SIGN runs from -1, all darker inside, to 1, all brighter.
# PIXEL is the size of the pixels on whose edges the shape was last fitted.
X, Y, A, B, ANGLE, COVERAGE, RMS, SIGN, SCORE, PIXEL = range(10)
COLUMNS = 10
