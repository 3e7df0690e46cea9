"""The messages of the gRPC package onlinesme.v1. Run generate.py to make the other files here."""
