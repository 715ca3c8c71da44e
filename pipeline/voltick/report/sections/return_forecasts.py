"""x"""

TITLE = "x"
