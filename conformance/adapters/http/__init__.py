"""HTTP and HTTPS, with an FTP server for the files that a device is told to fetch."""
