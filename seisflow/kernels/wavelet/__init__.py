"""Wavelets, ghosts, deconvolution and vibrator decoding."""
