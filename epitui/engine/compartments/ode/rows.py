"""The rows and the numbers by which the generated code and the solver know each other's things."""

# fmt: off
# Rows of `System.shared`, with a value for each set. Constants follow, and then their slopes.
(
    TIME,
    EARLIER,  # a second time, to see whether anything jumps between the two
    HAS_SWITCHED,
    SWITCH_SLOPE,  # of the time of a jump
    IS_STRICT,  # else only a value that is not finite is a fault
    SLACK,  # the share by which the solver's error may take a value below 0
    IS_DUE,  # for a decision on the quarantine
    IS_SUMMED,  # the factor with which the slopes of the constants are added up
    IS_SLIDING,  # along a comparison, so that no side of it is kept
    SOURCE, TARGET, IS_INFECTION, SHARE, COUNT, SHARE_SLOPE, COUNT_SLOPE,  # of an event
    FIRST_SHARED,
) = range(17)

# Rows of `System.work`, with a value for each place. Constants by group follow likewise,
# and then its side of each comparison.
(
    OPEN,  # 0 in quarantine
    LEAVING,  # the summed rate of its open arcs, for w = 1
    PLACE,  # 0 in a lane that holds no stratum
    NEWBORN,  # 1 in the group that all births enter
    CHOSEN,  # by an event, or to cross a comparison
    FAULT, FAULT_VALUE,
    MAY_CROSS,  # above 0 once a stage has been on the other side of a comparison
    MARGIN,  # how far it is from crossing one; negative if it has
    FIRST_WORK,
) = range(10)
HELD = 2  # so many of them change during a run

# Linear operators. Each is followed by its transposed one.
ALONG, AGAINST = 0, 1  # the arcs
PATCH_TOTAL = 2
FIRST_LAYER = 4

# Generated functions.
(
    SLOPES, FAULTS, SWITCHES, MARGINS, SIDES, EVENT, QUARANTINE,
    SLOPES_PULLED_BACK, SWITCH_PULLED_BACK, CROSSING_PULLED_BACK, EVENT_PULLED_BACK,
    FUNCTIONS,
) = range(12)
# fmt: on
