"""Reports: from a template, tables and figures to one HTML or PDF file."""

from gmcop.reporting.document import Document
from gmcop.reporting.target import Target, check_target
from gmcop.reporting.templating import markdown

__all__ = ["Document", "Target", "check_target", "markdown"]
