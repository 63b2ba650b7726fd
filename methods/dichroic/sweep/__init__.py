"""From a method's response at chosen points to a whole sweep, with its resonances and error estimate."""
