"""The series of a lower class's distribution, term by term."""
