"""The values of `trace_id`, which are those of byte 29 of a SEG-Y trace header. `core/headers.py` has `DEAD`."""

UNKNOWN, SEISMIC, DUMMY, UPHOLE = 0, 1, 3, 5
HYDROPHONE, VERTICAL, CROSS_LINE, IN_LINE = 11, 12, 13, 14  # the last three are geophones or accelerometers
AUXILIARY = (4, UPHOLE, 6, 7, 8, 9, 10, 18, 19, 20, 21)  # time break, sweep, gun signature and so on
DEPTH, SU_DEPTH = 25, 130
DEPTH_CODES = (DEPTH, SU_DEPTH)
