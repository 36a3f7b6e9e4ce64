"""What is solved, as plain data, and the evaluation of the functions that users put in it."""
