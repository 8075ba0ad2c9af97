"""Certificates: a proof written down, and the separate program that confirms one.

``docs/certificates.md`` gives the argument. ``checker.py`` imports nothing of dlrp.
"""
