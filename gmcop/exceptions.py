"""The errors and warnings that gmcop raises on purpose."""


class GmcopError(Exception):
    """Base of the errors whose message names a cause and a remedy."""


class DataError(GmcopError, ValueError):
    """A table or a file cannot be used as it stands."""


class FitError(GmcopError, RuntimeError):
    """No acceptable fit was found."""


class RenderError(GmcopError, RuntimeError):
    """A report could not be rendered."""


class RError(GmcopError, RuntimeError):
    """R, rpy2 or an R package is missing, or R raised an error."""


class GmcopWarning(UserWarning):
    """Base of gmcop's warnings."""


class DataWarning(GmcopWarning):
    """Part of the data was left out, or has a feature that affects the results."""


class FitWarning(GmcopWarning):
    """A fit, or its uncertainty, needs care in reading."""


class AccuracyWarning(GmcopWarning):
    """A numerical result did not reach the accuracy asked for."""


class ExtrapolationWarning(GmcopWarning):
    """A query lies far beyond the data."""
