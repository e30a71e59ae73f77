"""The default method: it learns this patient's beat shapes and judges each beat by them."""

__all__: list[str] = []
