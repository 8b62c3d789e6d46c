"""Realisations, zeros, norms and closed loops."""
