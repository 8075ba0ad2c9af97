"""Separation: rows that every plan obeys and the relaxation breaks."""
