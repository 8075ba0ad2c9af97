"""Exact pricing and route enumeration."""
