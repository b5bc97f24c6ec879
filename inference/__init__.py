"""A video file and an ONNX model in, results out."""
