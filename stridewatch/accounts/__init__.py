"""Households, their people and devices, and who may see them."""
