"""The operations that the terminal, the window and scripts all call. Nothing here prints or uses Qt."""
