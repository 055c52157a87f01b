"""Multiples"""
