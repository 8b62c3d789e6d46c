"""Single loops with a delay that is never approximated."""
