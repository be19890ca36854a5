"""The errors, settings models and user file formats that the rest of `app` builds on."""
