"""Problems in files: the SDPA text formats."""
