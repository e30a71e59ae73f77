"""The look and the parts that every window shares."""
