"""Chart layouts, and finding and sampling a chart in a scan."""
