"""The figures of a report.

`automatic` and `custom` describe figures with the classes of `model`. `drawing` renders them with
Matplotlib, and the HTML page renders the same descriptions with Plotly.
"""
