"""Readers and writers of files. Every reader of instances fills a ``Draft``."""
