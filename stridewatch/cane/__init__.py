"""The smart cane: steps, falls and who walks (Xing et al. 2020)."""
