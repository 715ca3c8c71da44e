"""The ``[components]`` section."""

from voltick.settings.section import Section


class ComponentsSettings(Section):
    """Slow and fast components of volatility, long memory and roughness."""

    more_measures: tuple[str, ...] = ()
    """Measures to fit besides the headline and the second measure."""
