"""Numerical methods: arrays in, arrays out, in seconds, metres and hertz."""
