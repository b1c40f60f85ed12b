"""The supported boards."""

from hw.boards import ecpix5, icebreaker, ulx3s

BOARDS = {module.BOARD.name: module.BOARD for module in (ecpix5, ulx3s, icebreaker)}
