"""The one error and the one warning that scancorrect raises on bad input."""

__all__ = ["ScancorrectError", "ScancorrectWarning"]


class ScancorrectError(ValueError):
    """Input that cannot be used. The message names the file, the cause and the remedy."""


class ScancorrectWarning(UserWarning):
    """The work was done, but something about it deserves a look."""
