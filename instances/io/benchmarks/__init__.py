"""Readers of published benchmark sets."""
