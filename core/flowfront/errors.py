"""The errors that flowfront raises on purpose. Each message names a place and a cause."""


class FlowfrontError(Exception):
    """The root of flowfront's errors."""


class InputError(FlowfrontError, ValueError):
    """The call or the input as a whole cannot be used; repeating the call will not help."""


class IncompleteError(FlowfrontError):
    """Work stopped short for a cause that can pass; the same call continues it."""
