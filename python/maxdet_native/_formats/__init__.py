"""Problems in files: the SDPA text formats and our own archive."""
