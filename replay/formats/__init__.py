"""Archives, workbooks, arrays and XDF, each read by its own library."""
