"""What is made from published results: the report and the exports."""
