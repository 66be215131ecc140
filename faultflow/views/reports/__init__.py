"""The report: `contents` decides what it says, and one module for each format lays that out."""
