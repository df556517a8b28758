"""Constructions: each is a function whose keyword arguments are its config keys."""
