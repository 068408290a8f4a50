"""The guided method on the compiled engine. docs/guided.md explains it."""
