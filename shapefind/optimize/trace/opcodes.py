"""The operations that a traced function is made of."""

# Element by element. CHOOSE(test, a, b) and DIRECTION are those of `intervals`, and occur in derivatives.
ADD, SUBTRACT, MULTIPLY, NEGATE, SQUARE, RECIPROCAL, SPREAD = range(7)
SQRT, NORM, DIRECTION, ABSOLUTE, MINIMUM, MAXIMUM, CHOOSE = range(7, 14)  # NORM: SQRT of a sum of squares
EXP, LOG, SIN, COS, WHOLE_POWER, REAL_POWER = range(14, 20)
# From a vector to one number. HULL(a, test) spans the elements of a whose test can be 0 or more.
SUM, LARGEST, HULL = range(20, 23)
# Guards have no value. They note where their operand makes the function less regular.
KINK_AT_ZERO, POLE_AT_ZERO, ENDS_AT_ZERO, POWER_DOMAIN = range(23, 27)
CONSTANT, VARIABLE = range(27, 29)
