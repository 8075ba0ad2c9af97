"""The rest of a day that went wrong."""
