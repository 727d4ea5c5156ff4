"""The tuned numbers of the models by age, on the link scale and in years."""

HALF_LIFE = 10.0
LONGEST = 45
ITERATIONS = 3
BELIEF = 2.0
DISPERSION = 0.001
DAMPING = 1.0
RELATIVE_DAMPING = 0.9
SHIFT_BEND = 0.3
PERIOD_BEND = 0.05
SHIFTS = 1
RECENT=4
SHAPES=200
CTOL=0.002
PERIODS = 8
TREND_HL=6
JUMP_HL=0.4
COMMON=30
C0=0
CW=1
CFADE=1
ROT=0.95
BACK=0
FADE = 0.9
CAP = dict(cohort=1.5)
COHORT_LENGTH = 10.0
SLOPE_LENGTH = 20.0
SHIFT_LENGTH = 15.0
FLU = 1.0
COHORT_FROM = 0.1
OWN = dict(level=3.0, shape=0.02, drift=0.02, slope=0.005, shift=0.01, period=0.015, cohort=0.05)
RELATIVE = dict(
    level=1.0, shape=0.004, drift=0.004, slope=0.003, shift=0.004, period=0.007, cohort=0.015
)

STEPS = (0.005, 0.01, 0.02, 0.04, 0.08, 0.16)
ERROR_HALF_LIFE = 20.0
NOISE_FLOOR = 0.0003
TURN = 0.007
