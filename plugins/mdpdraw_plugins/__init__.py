"""Extensions of mdpdraw, one a module. They use only its public names."""
