"""Textual's terminal driver, without its wait after Esc."""

import os
from codecs import getincrementaldecoder
from select import select

from textual import constants
from textual._xterm_parser import XTermParser
from textual.drivers.linux_driver import LinuxDriver


class PromptEscapeDriver(LinuxDriver):
    """Reports a lone Esc after ESCDELAY. Textual's driver looks for one only every 100 ms."""

    def run_input_thread(self) -> None:
        parser, decoder = XTermParser(), getincrementaldecoder("utf-8")(errors="replace")
        wait = 0.1
        while not self.exit_event.is_set():
            ready = select([self.fileno], [], [], wait)[0]
            data = os.read(self.fileno, 4096) if ready else b""
            if ready and not data:  # The terminal has gone, and SIGHUP ends the app.
                return
            if text := decoder.decode(data):
                for message in parser.feed(text):
                    self.process_message(message)
            for message in parser.tick():
                self.process_message(message)
            wait = constants.ESCAPE_DELAY + 0.002 if data else 0.1
