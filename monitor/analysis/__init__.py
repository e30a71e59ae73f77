"""The pipeline's stages between the detector and the alarm rules."""

__all__: list[str] = []
