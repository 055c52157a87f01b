"""Wavelet"""
