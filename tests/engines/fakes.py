"""A board made of the model, on a cable that does as a test says."""

import queue

from golden.sensor import Sensor


class ModelTransport:
    chunk = 4096

    def __init__(self, config):
        self.config, self.sensor, self.plugged = config, Sensor(config), True
        self.down = self.up = lambda data: data
        """What the cable does to the bytes in each direction."""
        self._output = queue.Queue()

    def press_reset(self):
        self.sensor = Sensor(self.config)

    def open(self):
        if not self.plugged:
            raise OSError("no such device")

    def read(self):
        self.open()
        try:
            return self._output.get(timeout=0.01)
        except queue.Empty:
            return b""

    def write(self, data):
        self.open()
        self._output.put(self.up(self.sensor.feed(self.down(data))))

    def close(self):
        pass


def once(change, least=200):
    """A cable that changes the next long piece."""
    done = []

    def cable(data):
        if done or len(data) < least:
            return data
        done.append(True)
        return change(data)

    return cable
