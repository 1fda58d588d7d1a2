"""Readers and writers, one module per format family. Points leave here in scanner RAS."""
