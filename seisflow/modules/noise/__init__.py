"""Noise"""
