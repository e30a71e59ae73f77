"""How large an input may be. Each limit is well above anything real."""

MAX_CHANNELS = 2048
MAX_DURATION_S = 366 * 86_400
MAX_SEGMENTS = 100_000
MAX_HEADER_BYTES = 8 << 20
MAX_FRAME_SAMPLES = 1 << 20
