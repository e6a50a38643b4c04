"""Work for the workers. Its state lives in the database, and Redis only rings the bell."""
