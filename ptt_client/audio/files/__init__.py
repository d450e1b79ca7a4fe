"""Sound files. They are streamed, so their length costs no memory.

libsndfile decodes most, but it stops without a word at a join, a damaged frame or a wrong length. So a file is first
cut into `parts` that it reads whole. Ogg Opus goes straight to libopus, and whatever else is left to `ffmpeg`.
"""
