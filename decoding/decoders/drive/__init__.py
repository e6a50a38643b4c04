"""Decoders that follow the neural drive: how fast a pool of motor units fires."""
