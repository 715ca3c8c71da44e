"""Getting files from elsewhere: WRDS, buckets and web addresses."""
