"""How often a process that is ours alone collects its garbage."""

import gc


def sweep_seldom() -> None:
    """Call it before the imports. They make some hundred thousand objects that last, and sweeping
    those would take a fifth of the start."""
    gc.set_threshold(500_000)
