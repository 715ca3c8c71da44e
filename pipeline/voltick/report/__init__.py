"""What people read: the HTML report, and the words and rows that the terminal shares with it.

``answer``, ``columns``, ``labels`` and ``results`` are shared, and load no Matplotlib or Jinja.
"""
