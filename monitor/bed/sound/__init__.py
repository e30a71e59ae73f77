"""Alarm tones, from when they are due down to the loudspeaker."""
