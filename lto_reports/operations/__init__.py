"""What operators and compliance staff ask of an installation, besides running a day."""
