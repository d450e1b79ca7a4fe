"""Letters five rows tall, to be read from across a room."""

HEIGHT = 5
_SHEETS = {
    "ABCDEFGHIJKLM": """
        .##. ###. .### ###. #### #### .### #..# ### ...# #..# #... #...#
        #..# #..# #... #..# #... #... #... #..# .#. ...# #.#. #... ##.##
        #### ###. #... #..# ###. ###. #.## #### .#. ...# ##.. #... #.#.#
        #..# #..# #... #..# #... #... #..# #..# .#. #..# #.#. #... #...#
        #..# ###. .### ###. #### #... .### #..# ### .##. #..# #### #...#""",
    "NOPQRSTUVWXYZ": """
        #..# .##. ###. .##. ###. .### ### #..# #...# #...# #.# #.# ####
        ##.# #..# #..# #..# #..# #... .#. #..# #...# #...# #.# #.# ...#
        #.## #..# ###. #..# ###. .##. .#. #..# #...# #.#.# .#. .#. .##.
        #..# #..# #... #.#. #.#. ...# .#. #..# .#.#. ##.## #.# .#. #...
        #..# .##. #... .#.# #..# ###. .#. .##. ..#.. #...# #.# .#. ####""",
    "0123456789-_. ": """
        ### .#. ### ### #.# ### ### ### ### ### .. ... . .
        #.# ##. ..# ..# #.# #.. #.. ..# #.# #.# .. ... . .
        #.# .#. ### .## ### ### ### ..# ### ### ## ... . .
        #.# .#. #.. ..# ..# ..# #.# ..# #.# ..# .. ... . .
        ### ### ### ### ..# ### ### ..# ### ### .. ### # .""",
}
_GLYPHS = {
    letter: glyph
    for letters, sheet in _SHEETS.items()
    for letter, glyph in zip(letters, zip(*map(str.split, sheet.strip().split("\n")), strict=True), strict=True)
}


def large(text: str, width: int, ink: str) -> list[str] | None:
    """The rows of `text`, as wide as fits; None if it does not fit, or has a letter that is not drawn here."""
    if not text or not set(text.upper()) <= _GLYPHS.keys():
        return None
    rows = [".".join(_GLYPHS[letter][row] for letter in text.upper()) for row in range(HEIGHT)]
    scale = min(width // len(rows[0]), 2)
    return [row.replace(".", " " * scale).replace("#", ink * scale) for row in rows] if scale else None
