"""The figures of the reports. Each module holds the `Chart`s of one subject."""
