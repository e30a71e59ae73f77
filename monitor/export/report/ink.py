"""The former home of these names, until the window has moved over."""

from dsp.spans import spans
from monitor.drawing.ink import CENTRE, LEFT, RIGHT, STARS, draw_curve

__all__ = ["CENTRE", "LEFT", "RIGHT", "STARS", "draw_curve", "spans"]
