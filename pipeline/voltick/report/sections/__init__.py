"""The sections of an asset's page. Each is a module, and the ``.html`` template beside it.

The module has a ``TITLE``, and ``describe(asset)``, which gives the template's values or raises
``NothingToDraw`` with the reason. Every template also sees ``asset``, ``summary`` and ``parts``.
"""
