"""The allowed loss, and the verdict and its message for each question.

Each question sets the search a task, and then reads the ``Evidence``. The search's own findings go only into words.
"""
