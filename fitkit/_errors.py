"""The exceptions and the warning that fitkit raises."""


class InputError(ValueError):
    """The data or an option is wrong or ambiguous. The message says where, and what to do."""


class FitError(RuntimeError):
    """The input is valid, but no fit or no solution could be had."""


class ExtrapolationWarning(UserWarning):
    """A value was computed outside the range that was measured."""
