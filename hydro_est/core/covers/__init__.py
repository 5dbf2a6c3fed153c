"""What time a reading of rain covers, on one gauge's arrays. Times are seconds since 1970."""
