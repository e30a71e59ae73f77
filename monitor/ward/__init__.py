"""Many beds at one central station: what a bed publishes, and a central's view of it."""
