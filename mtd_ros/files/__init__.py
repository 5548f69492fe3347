"""Images, depth maps, clouds, tables and calibrations on disk, as arrays in metres."""
