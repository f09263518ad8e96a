"""Replays the same requests under several rules, and compares what they cost."""
