"""What is read and written: model files and shipped examples, manuscripts and tables to check, and results."""
