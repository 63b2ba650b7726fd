"""Reading and writing files: text in any usual encoding, atomic outputs, netCDF and CSV."""
