"""Charts for print, drawn with Matplotlib."""
