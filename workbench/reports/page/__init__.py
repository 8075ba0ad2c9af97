"""The interactive page, which draws the charts in the browser."""
