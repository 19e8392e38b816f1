"""Files in, columns of numbers out: CSV, workbooks, and MATLAB's `.mat` and `.m` files."""
