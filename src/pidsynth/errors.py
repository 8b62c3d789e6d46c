"""The package's one exception."""


class NotApplicable(ValueError):
    """A hypothesis of the result fails for this plant, or a gain lies outside its bound.

    The message gives both sides of the inequality that fails, and the way out.
    """
