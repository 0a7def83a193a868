"""Estimates of covariances, chains and rates; linear estimators."""
