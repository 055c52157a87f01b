"""`seisflow view`: a local server, and the page in which a processor looks at the data and corrects the picks."""
