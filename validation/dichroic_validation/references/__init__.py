"""Reference data: what it holds, reading it from the files that people have, and the shipped sources."""
