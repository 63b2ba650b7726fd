"""The field of a solved network at any point: equations (46) to (50)."""
