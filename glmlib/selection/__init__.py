"""Choosing among models by information criteria."""
