"""What a waiting limit saves and costs at one connection, and how long trains wait today."""
