"""One module for each format that needs more than the spellings in fields.py.

`recognises` tells a format's text, and `read` gives it as a document with our own keys.
`partners` are the other files that the format's tool splits one calibration into.
"""
