"""Errors whose message is written for the user: it names the cause and the mend."""


class StridewatchError(Exception):
    """The base of every error that is the caller's to mend. Anything else is a bug."""


class RecordingError(StridewatchError):
    """A file or request body cannot be read, or cannot be analysed, as the kind asked for."""


class TooLargeError(RecordingError):
    """A file or request body is over a stated limit."""


class ModelError(StridewatchError):
    """A model cannot be opened, or does not fit the sensor or method it is used with."""


class TrainingError(StridewatchError):
    """The examples are too few, or wrongly labelled, to learn from."""


class NotFoundError(StridewatchError):
    """The thing does not exist, or is behind another household's wall."""


class UnauthorizedError(StridewatchError):
    """The caller has shown no token or sign-in that is good for this."""


class ForbiddenError(StridewatchError):
    """The caller may see the thing but not do this to it."""


class InvalidError(StridewatchError):
    """A value is not acceptable."""


class ConflictError(StridewatchError):
    """The request does not fit the thing's present state."""


class BusyError(StridewatchError):
    """The caller is over a rate limit, and should come back after `retry_after_s`."""

    def __init__(self, message: str, *, retry_after_s: int) -> None:
        super().__init__(message)
        self.retry_after_s = retry_after_s


class UnavailableError(BusyError):
    """Something the request needs is down or overloaded. Nothing was acknowledged."""
