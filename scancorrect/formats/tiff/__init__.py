"""TIFF files piece by piece, with every tag kept as it was stored.

tifffile has no way to write Exif or GPS directories, to copy a page unchanged or to read part of a strip,
so the container is handled here. All compression is left to imagecodecs.
"""
