"""Geometry"""
