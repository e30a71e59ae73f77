"""Bluetooth LE sensors, through bleak, which is imported only when a radio is used."""
