"""Case files: their keys and units, and the problems that they describe."""
