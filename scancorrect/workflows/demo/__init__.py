"""The whole job on simulated scans."""
