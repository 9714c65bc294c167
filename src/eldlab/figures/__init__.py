"""All figures, drawn with matplotlib.

Call a function that returns a figure or a drawing, and save what it returns, inside `style.styled()`.
"""
