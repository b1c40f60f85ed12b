"""The boards that `--board` knows by name."""

from hw.boards import ecpix5, icebreaker, icesugar, orangecrab, ulx3s

_ALL = (ecpix5.BOARD, ecpix5.SMALLER, ulx3s.BOARD, *ulx3s.SMALLER)
BOARDS = {b.name: b for b in (*_ALL, icebreaker.BOARD, icesugar.BOARD, orangecrab.BOARD)}
