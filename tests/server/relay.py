"""A relay on loopback that counts the bytes between a coordinator and one of its shards."""

import contextlib
import socket
import socketserver
import threading


class Relay(socketserver.ThreadingTCPServer):
    daemon_threads = True
    request_queue_size = 1024  # Many shards connect at once.

    def __init__(self, shard_port):
        super().__init__(("127.0.0.1", 0), Forward)
        self.shard_port, self.port = shard_port, self.server_address[1]
        self.chunks = []
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def take_bytes(self):
        chunks, self.chunks = self.chunks, []
        return sum(chunks)


class Forward(socketserver.BaseRequestHandler):
    def handle(self):
        address = ("127.0.0.1", self.server.shard_port)
        with contextlib.suppress(OSError), socket.create_connection(address) as shard:
            threading.Thread(target=self.pump, args=(self.request, shard), daemon=True).start()
            self.pump(shard, self.request)

    def pump(self, source, sink):
        with contextlib.suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while chunk := source.recv(1 << 16):
                self.server.chunks.append(len(chunk))
                sink.sendall(chunk)
        with contextlib.suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)
