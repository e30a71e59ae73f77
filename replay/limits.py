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
# An archive or a workbook. Past the first figure, it may unpack to this many times its own size.
MAX_UNPACKED_FREELY_BYTES = 256 << 20
MAX_UNPACKED_RATIO = 100
MAX_UNPACKED_BYTES = 8 << 30
MAX_ARCHIVE_FILES = 10_000
# MATLAB, XDF and .npz files, which their libraries load whole.
MAX_LOADED_BYTES = 1 << 30
# A file that holds each signal as one line, if it has several.
MAX_ROW_WISE_BYTES = 64 << 20
