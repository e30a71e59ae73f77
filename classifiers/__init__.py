"""Beat in, label out."""

from classifiers.modelfile import ModelError

__all__ = ["ModelError"]
