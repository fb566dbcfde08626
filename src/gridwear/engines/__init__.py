"""Engines: one window in, one schedule out."""
