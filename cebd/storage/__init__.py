"""Write files atomically, and with the right access, on disks that others share."""
