"""Velocity"""
