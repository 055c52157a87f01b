"""Imaging"""
