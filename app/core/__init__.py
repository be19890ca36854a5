"""What every other part of `app` builds on: errors, settings, and the files that users write."""
