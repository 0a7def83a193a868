"""The capacity of channels."""
