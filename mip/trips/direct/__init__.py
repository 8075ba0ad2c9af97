"""Bounds that need no linear program, so that even the largest instance has one."""
