"""What passes between the methods, the engines and the statistics. Nothing here simulates."""
