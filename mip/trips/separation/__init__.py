"""The search for violated cuts. ``core.cuts`` says why each family is valid."""
