"""Metamer sets: all the colours that one reading may stand for (Urban and Grigat 2005)."""
