"""Solvers that make the bank's values. They read a case's tables in mm and GHz, and import nothing of `dichroic`."""
