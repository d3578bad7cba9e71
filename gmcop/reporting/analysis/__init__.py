"""What `gmcop.report` says: a module for each section, and the two reports that join them."""
