"""Signal"""
