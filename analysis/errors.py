"""The error that an analysis raises when its input cannot give a result."""


class AnalysisError(ValueError):
    """An error raised when the numbers given cannot yield a result.

    It is a `ValueError`. The message says why, in the user's terms.
    """
