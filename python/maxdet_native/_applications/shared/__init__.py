"""What more than one family of applications needs."""
