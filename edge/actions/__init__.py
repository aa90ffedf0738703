"""What a person can do, once, for the terminal and the page alike.

An action takes plain values, checks them, and returns a result. It prints nothing, and its errors name a field.
"""
