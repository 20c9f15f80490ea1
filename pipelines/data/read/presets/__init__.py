"""Recognise the exports of shop systems by their headings. Each TOML file here describes one."""

from .implied import with_preset_rules
from .preset import Preset, find_presets, find_refusal
from .schema import Role

__all__ = ["Preset", "Role", "find_presets", "find_refusal", "with_preset_rules"]
