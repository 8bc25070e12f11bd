"""Pictures of distributions. Nothing else in the package imports matplotlib."""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError(
        "plots need matplotlib, which comes with the extra `plot`: "
        'pip install "logconcave[plot]", or pip install matplotlib'
    ) from error
