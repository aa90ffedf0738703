"""The whole calibration model: limits, corrections, holds, due dates and drift.

It has no clock, file or terminal. It is given a channel's records and the time, and returns what follows.
"""
