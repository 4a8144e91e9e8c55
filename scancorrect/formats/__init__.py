"""Bytes to objects and back: references, tables, images, profiles and LUTs."""
