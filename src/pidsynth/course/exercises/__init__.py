"""The checks of the exercises: a module for each chapter, and in it `exercise_N` for each exercise."""
