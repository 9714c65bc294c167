"""The compiled objective evaluation, constraint handling and random numbers that all algorithms share."""
