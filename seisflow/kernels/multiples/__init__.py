"""Prediction and subtraction of multiples."""
