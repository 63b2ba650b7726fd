"""Results in the formats of antenna software, and hole patterns for the workshop."""
