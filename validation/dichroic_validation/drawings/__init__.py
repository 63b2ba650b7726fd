"""Holes and lattices from drawings.

A DXF file is read by dxf, entities makes curves of it, loops closes them, and fills chooses among its hatches. A
GDSII file is read by gds. Both give pieces, which uniting makes into regions by way of contacts and overlay. Then holes
takes away any frame, repeats finds one cell of a whole plate, strays judges what is left over, and seams mends the
holes that the cell's edge has cut.
"""
