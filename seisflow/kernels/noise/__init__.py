"""Noise attenuation."""
