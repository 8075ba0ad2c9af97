from crashes import crashes_are_raised, surviving  # noqa: F401
