"""The steps behind `read_table`. Each format's library is imported only when it is needed."""
