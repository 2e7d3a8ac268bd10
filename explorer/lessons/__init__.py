"""The lessons: one file each, listed in `course`, and the parts that they are made of."""
