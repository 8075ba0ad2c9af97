"""What every solver runs on: its time budget, its cores and the kernel compiler."""
