"""Text and tables as people save them, and the folder to which a model file is confined."""
