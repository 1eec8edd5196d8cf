"""Settings, from overrides and keywords to validated, frozen dataclasses."""
