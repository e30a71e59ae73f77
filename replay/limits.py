"""How large an input may be. Each limit is well above anything real."""

MAX_CHANNELS = 2048
MAX_DURATION_S = 366 * 86_400
MAX_SEGMENTS = 100_000
MAX_HEADER_BYTES = 8 << 20
MAX_FRAME_SAMPLES = 1 << 20
MAX_CHECKSUMMED_BYTES = 32 << 20
MAX_EDF_RECORD_BYTES = 64 << 20
# Gaps cost time to analyse but no space in the file, so they may add up to this much,
# plus this many times the signal that is there.
MAX_GAPS_S = 7 * 86_400
MAX_GAP_RATIO = 10
MAX_LINE_BYTES = 1 << 20
# A file that holds each signal as one line, if it has several.
MAX_ROW_WISE_BYTES = 64 << 20
