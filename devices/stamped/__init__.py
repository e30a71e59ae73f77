"""Live sources whose samples come in batches with time stamps: Bluetooth sensors and streams."""
