"""Releasing and grading the homework, with nbgrader's cell format and its preprocessors."""
