"""Stridewatch watches how a frail person walks at home. The public API is listed in docs/compatibility.md."""
