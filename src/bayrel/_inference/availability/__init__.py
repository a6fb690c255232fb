"""Figures over time: how much of it a system is down, how often it fails, and what that costs."""
