"""The numerical methods: arrays and frozen dataclasses in and out; no files, units or plots."""
