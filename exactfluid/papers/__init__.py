"""The statements of four papers as they are printed, with corrections. Descriptions are in our words."""
